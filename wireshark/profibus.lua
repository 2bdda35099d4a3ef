-- PROFIBUS FDL and DP for Wireshark. Part of Profilens, under the MIT licence.
--
-- Reads pcapng files of link type 257, with one frame in each packet, and files of link type 147
-- (USER0), whose packets are chunks of a serial stream. Copy it into Wireshark's personal plugin
-- folder, or run: tshark -X lua_script:profibus.lua -r capture.pcapng

local profibus = Proto("profibus", "PROFIBUS")

local SD1, SD2, SD3, SD4, SC, END_DELIMITER = 0x10, 0x68, 0xA2, 0xDC, 0xE5, 0x16
local FORMATS = { [SD1] = "SD1", [SD2] = "SD2", [SD3] = "SD3", [SD4] = "SD4", [SC] = "SC" }
local FIXED_LENGTHS = { [SD1] = 6, [SD3] = 14, [SD4] = 3, [SC] = 1 }
local FUNCTIONS = {
    [0] = "Time Event or Clock Value", [3] = "SDA low", [4] = "SDN low", [5] = "SDA high",
    [6] = "SDN high", [7] = "MSRD", [9] = "FDL status", [12] = "SRD low", [13] = "SRD high",
    [14] = "Ident", [15] = "LSAP status",
}
local STATUSES = {
    [0] = "OK", [1] = "UE", [2] = "RR", [3] = "RS", [8] = "DL", [9] = "NR", [10] = "DH",
    [12] = "RDL", [13] = "RDH",
}
local STATION_TYPES = {
    [0] = "slave", [1] = "master, not ready", [2] = "master, ready to join", [3] = "master in the ring",
}
local DP_SERVICES = {
    [53] = "Set_Ext_Prm", [55] = "Set_Slave_Add", [56] = "Rd_Inp", [57] = "Rd_Outp",
    [58] = "Global_Control", [59] = "Get_Cfg", [60] = "Slave_Diag", [61] = "Set_Prm", [62] = "Chk_Cfg",
}
local DPV1_FUNCTIONS = {
    [0x48] = "Idle", [0x51] = "Data_Transport", [0x56] = "Resource manager", [0x57] = "Initiate",
    [0x58] = "Abort", [0x5C] = "Alarm_Ack", [0x5E] = "Read", [0x5F] = "Write",
}
local SENDS_AND_REQUESTS = { [7] = true, [12] = true, [13] = true }
local NAMES_A_RECORD = { [0x51] = true, [0x5E] = true, [0x5F] = true }

local fields = profibus.fields

local function declare(kind, name, ...)
    local field = ProtoField[kind]("profibus." .. name, ...)
    fields[name] = field
    return field
end

local function number(name, label, names, mask)
    return declare("uint8", name, label, base.DEC, names, mask)
end

local function flag(name, label, mask)
    return declare("bool", name, label, 8, nil, mask)
end

local field = {
    format = declare("uint8", "sd", "Start delimiter", base.HEX, FORMATS),
    length = number("le", "Length"),
    destination = number("da", "Destination", nil, 0x7F),
    source = number("sa", "Source", nil, 0x7F),
    address = number("addr", "Address", nil, 0x7F),
    control = declare("uint8", "fc", "Frame control", base.HEX),
    is_request = flag("request", "Request", 0x40),
    count_bit = flag("fcb", "Frame count bit", 0x20),
    count_valid = flag("fcv", "Frame count valid", 0x10),
    request_function = number("function", "Function", FUNCTIONS, 0x0F),
    station_type = number("station_type", "Station type", STATION_TYPES, 0x30),
    status = number("status", "Status", STATUSES, 0x0F),
    destination_sap = number("dsap", "Destination SAP", nil, 0x3F),
    source_sap = number("ssap", "Source SAP", nil, 0x3F),
    segment = number("segment", "Segment address", nil, 0x3F),
    service = declare("string", "service", "Service"),
    request_in = declare("framenum", "request_in", "Request in", base.NONE, frametype.REQUEST),
    data = declare("bytes", "data", "Data"),
    checksum = declare("uint8", "fcs", "Checksum", base.HEX),
    rejected = declare("bytes", "rejected", "Rejected octets"),
    ident = declare("uint16", "ident", "Ident number", base.HEX),
    master = number("diag.master", "Master"),
    extended = declare("bytes", "diag.extended", "Extended diagnosis"),
    factor_1 = number("prm.wd_factor_1", "Watchdog factor 1"),
    factor_2 = number("prm.wd_factor_2", "Watchdog factor 2"),
    min_tsdr = number("prm.min_tsdr", "Min T_SDR"),
    groups = declare("uint8", "groups", "Groups", base.HEX),
    user_data = declare("bytes", "prm.user_data", "User parameters"),
    dpv1_function = declare("uint8", "dpv1.function", "Function", base.HEX, DPV1_FUNCTIONS, 0x7F),
    slot = number("dpv1.slot", "Slot"),
    index = number("dpv1.index", "Index"),
    record_length = number("dpv1.length", "Length"),
    error_code = declare("uint8", "dpv1.error", "Error code", base.HEX),
}

-- Each entry is an offset into the data, and the field that lies there.
local DIAGNOSIS_BITS = {
    { 0, flag("diag.not_ready", "Station_Not_Ready", 0x02) },
    { 0, flag("diag.cfg_fault", "Cfg_Fault", 0x04) },
    { 0, flag("diag.ext_diag", "Ext_Diag", 0x08) },
    { 0, flag("diag.not_supported", "Not_Supported", 0x10) },
    { 0, flag("diag.prm_fault", "Prm_Fault", 0x40) },
    { 1, flag("diag.prm_req", "Prm_Req", 0x01) },
    { 1, flag("diag.stat_diag", "Stat_Diag", 0x02) },
    { 1, flag("diag.wd_on", "WD_On", 0x08) },
    { 1, flag("diag.freeze_mode", "Freeze_Mode", 0x10) },
    { 1, flag("diag.sync_mode", "Sync_Mode", 0x20) },
    { 2, flag("diag.overflow", "Ext_Diag_Overflow", 0x80) },
    { 3, field.master },
}
local PARAMETER_BITS = {
    { 0, flag("prm.lock", "Lock_Req", 0x80) },
    { 0, flag("prm.unlock", "Unlock_Req", 0x40) },
    { 0, flag("prm.sync", "Sync_Req", 0x20) },
    { 0, flag("prm.freeze", "Freeze_Req", 0x10) },
    { 0, flag("prm.wd_on", "WD_On", 0x08) },
    { 1, field.factor_1 }, { 2, field.factor_2 }, { 3, field.min_tsdr },
}
local CONTROL_BITS = {
    { 0, flag("control.clear", "Clear_Data", 0x02) },
    { 0, flag("control.unfreeze", "Unfreeze", 0x04) },
    { 0, flag("control.freeze", "Freeze", 0x08) },
    { 0, flag("control.unsync", "Unsync", 0x10) },
    { 0, flag("control.sync", "Sync", 0x20) },
    { 1, field.groups },
}

local damaged = ProtoExpert.new("profibus.damaged", "Damaged frame", expert.group.MALFORMED, expert.severity.ERROR)
profibus.experts = { damaged }

local interface_id = Field.new("frame.interface_id")
-- Our pcapng files mark a frame that had a parity error, which its octets need not show.
local error_flags = {
    Field.new("frame.packet_flags_crc_error"),
    Field.new("frame.packet_flags_symbol_error"),
}

local function has_bit(octet, mask)
    return bit.band(octet, mask) ~= 0
end

local function add_octets(tree, data, layout)
    for _, entry in ipairs(layout) do
        tree:add(entry[2], data(entry[1], 1))
    end
end

local function add_rest(tree, target, data, offset)
    if data:len() > offset then
        tree:add(target, data(offset))
    end
end

local function add_dpv1(tree, data)
    local code = data(0, 1):uint()
    tree:add(field.dpv1_function, data(0, 1))
    if data:len() >= 4 and has_bit(code, 0x80) then
        tree:add(field.error_code, data(2, 1))
    elseif data:len() >= 4 and NAMES_A_RECORD[code] then
        add_octets(tree, data, { { 1, field.slot }, { 2, field.index }, { 3, field.record_length } })
    end
end

local function add_service_fields(tree, service, is_request, data)
    if service == "Slave_Diag" and not is_request and data:len() >= 6 then
        add_octets(tree, data, DIAGNOSIS_BITS)
        tree:add(field.ident, data(4, 2))
        add_rest(tree, field.extended, data, 6)
    elseif service == "Set_Prm" and is_request and data:len() >= 7 then
        add_octets(tree, data, PARAMETER_BITS)
        tree:add(field.ident, data(4, 2))
        tree:add(field.groups, data(6, 1))
        add_rest(tree, field.user_data, data, 7)
    elseif service == "Global_Control" and data:len() >= 2 then
        add_octets(tree, data, CONTROL_BITS)
    elseif service == "DP-V1" then
        add_dpv1(tree, data)
    end
end

local function service_of(code, slave_sap, master_sap)
    if code == 0 or code == 9 or code >= 14 then
        return FUNCTIONS[code]
    elseif master_sap == 62 and DP_SERVICES[slave_sap] then
        return DP_SERVICES[slave_sap]
    elseif not SENDS_AND_REQUESTS[code] then
        return "not DP"
    elseif slave_sap == nil then
        return "Data_Exchange"
    elseif (master_sap == 51 and (slave_sap == 50 or slave_sap == 51)) or (master_sap == 50 and slave_sap <= 49) then
        return "DP-V1"
    end
    return "not DP"
end

-- The length of the intact frame at `at`. Else nil, and the defect unless the frame is only unfinished.
local function measure(octets, at)
    local function octet(offset)
        return octets:byte(at + offset + 1)
    end
    local format, available = octet(0), #octets - at
    local length, header = FIXED_LENGTHS[format], 1
    if format == SD2 then
        if available < 4 then
            return nil
        elseif octet(1) ~= octet(2) or octet(3) ~= SD2 or octet(1) < 3 or octet(1) > 249 then
            return nil, "wrong length"
        end
        length, header = octet(1) + 6, 4
    end
    if length == nil then
        return nil, "no start delimiter"
    elseif available < length then
        return nil
    elseif format == SD4 and (octet(1) > 126 or octet(2) > 126) then
        return nil, "wrong token address"
    elseif length > 3 then
        local sum = 0
        for offset = header, length - 3 do
            sum = sum + octet(offset)
        end
        if sum % 256 ~= octet(length - 2) then
            return nil, "wrong checksum"
        elseif octet(length - 1) ~= END_DELIMITER then
            return nil, "wrong end delimiter"
        end
    end
    return length
end

local function add_addresses(tree, frame, at, pinfo)
    local destination, source = frame(at, 1), frame(at + 1, 1)
    tree:add(field.destination, destination)
    tree:add(field.source, source)
    tree:add(field.address, destination):set_hidden()
    tree:add(field.address, source):set_hidden()
    local to, from = destination:uint() % 128, source:uint() % 128
    pinfo.cols.src, pinfo.cols.dst = tostring(from), tostring(to)
    return to, from
end

-- Adds the extension octets that `address` announces. Gives the SAP, and where they end.
local function add_extensions(tree, frame, address, at, limit, sap_field)
    local previous, sap = address, nil
    while has_bit(previous, 0x80) and at < limit do
        previous = frame(at, 1):uint()
        if has_bit(previous, 0x40) then
            tree:add(field.segment, frame(at, 1))
        else
            tree:add(sap_field, frame(at, 1))
            sap = previous % 64
        end
        at = at + 1
    end
    return sap, at
end

local function add_control(tree, control)
    local is_request = has_bit(control:uint(), 0x40)
    local parts = is_request and { field.count_bit, field.count_valid, field.request_function }
        or { field.station_type, field.status }
    local subtree = tree:add(field.control, control)
    subtree:add(field.is_request, control)
    for _, part in ipairs(parts) do
        subtree:add(part, control)
    end
    return is_request, control:uint() % 16
end

local function add_pairing(tree, request)
    tree:add(field.request_in, request.packet):set_generated()
    return request.service
end

-- A request or response. `limit` is where its data ends, as far as that was captured.
local function add_message(tree, frame, limit, pinfo, line)
    local at = frame(0, 1):uint() == SD2 and 4 or 1
    if at == 4 then
        tree:add(field.length, frame(1, 1))
    end
    local to, from = add_addresses(tree, frame, at, pinfo)
    local is_request, code = add_control(tree, frame(at + 2, 1))
    local to_sap, middle = add_extensions(tree, frame, frame(at, 1):uint(), at + 3, limit, field.destination_sap)
    local from_sap, start = add_extensions(tree, frame, frame(at + 1, 1):uint(), middle, limit, field.source_sap)
    local service
    if is_request then
        service = service_of(code, to_sap, from_sap)
        line.request = { packet = pinfo.number, master = from, slave = to, service = service }
    elseif line.request and line.request.slave == from then
        service = add_pairing(tree, line.request)
    else
        service = service_of(13, from_sap, to_sap)
    end
    tree:add(field.service, service):set_generated()
    if start < limit then
        local data = frame(start, limit - start)
        add_service_fields(tree:add(field.data, data), service, is_request, data)
    end
    if limit < frame:len() then
        tree:add(field.checksum, frame(limit, 1))
    end
    local kind = is_request and "request" or "response (" .. (STATUSES[code] or "reserved") .. ")"
    return service .. " " .. kind
end

-- Gives the frame in words. `missing` counts the octets that a snap length cut off.
local function add_frame(root, frame, missing, pinfo, line)
    local tree, format = root:add(profibus, frame), frame(0, 1):uint()
    tree:add(field.format, frame(0, 1))
    if format == SD4 then
        line.request = nil
        add_addresses(tree, frame, 1, pinfo)
        tree:add(field.service, "Token"):set_generated()
        return "Token"
    elseif format ~= SC then
        return add_message(tree, frame, math.min(frame:len(), frame:len() + missing - 2), pinfo, line)
    elseif line.request == nil then
        return "Short acknowledge"
    end
    local request = line.request
    pinfo.cols.src, pinfo.cols.dst = tostring(request.slave), tostring(request.master)
    tree:add(field.address, request.slave):set_hidden()
    tree:add(field.address, request.master):set_hidden()
    tree:add(field.service, add_pairing(tree, request)):set_generated()
    return request.service .. " acknowledge"
end

local function add_damage(root, octets, reason, line)
    line.request = nil
    local tree = root:add(profibus, octets)
    tree:add(field.rejected, octets)
    tree:add_proto_expert_info(damaged, "Damaged frame: " .. reason)
    return "Damaged: " .. reason
end

-- What each interface had heard before each packet, as packets are dissected again in any order.
local lines, before_packet = {}, {}

function profibus.init()
    lines, before_packet = {}, {}
end

local function line_for(pinfo)
    local function copy(line)
        return { request = line.request, carried = line.carried, is_profibus = line.is_profibus }
    end
    if pinfo.visited then
        return copy(before_packet[pinfo.number] or { carried = "" })
    end
    local interface = interface_id() and interface_id().value or 0
    lines[interface] = lines[interface] or { carried = "" }
    before_packet[pinfo.number] = copy(lines[interface])
    return lines[interface]
end

local function is_marked_bad()
    for _, extract in ipairs(error_flags) do
        if extract() and extract().value then
            return true
        end
    end
    return false
end

-- Link type 257, which Wireshark hands over together with every other type that it does not know.
function profibus.dissector(packet, pinfo, root)
    local line, captured = line_for(pinfo), packet:len()
    if captured == 0 then
        return 0
    end
    local length, defect = measure(packet:raw(), 0)
    line.is_profibus = line.is_profibus or length == captured
    local missing = packet:reported_len() - captured
    local is_snapped = missing > 0 and not length and not defect and captured >= 7
    if not (line.is_profibus or is_snapped or is_marked_bad()) then
        return 0
    end
    pinfo.cols.protocol = "PROFIBUS"
    if is_snapped or (length == captured and not is_marked_bad()) then
        pinfo.cols.info = add_frame(root, packet(), missing, pinfo, line)
    else
        local reason = defect or (length and "stray or corrupt octets") or "cut short"
        pinfo.cols.info = add_damage(root, packet(), reason, line)
    end
    return captured
end

-- Where the next frame with a checksum may start. A token or E5 could be data of the damaged one.
local function resynchronise(octets, at)
    for start = at + 1, #octets - 1 do
        local length, defect = measure(octets, start)
        if not defect and FIXED_LENGTHS[octets:byte(start + 1)] ~= 3 and length ~= 1 then
            return start
        end
    end
    return #octets
end

local serial = Proto("profibus_serial", "PROFIBUS in serial chunks")

function serial.dissector(packet, pinfo, root)
    local line = line_for(pinfo)
    local octets, stream = line.carried .. packet:raw(), packet
    if line.carried ~= "" then
        stream = ByteArray.new(octets, true):tvb("With the chunk before")
    end
    local at, told = 0, {}
    while at < #octets do
        local length, defect = measure(octets, at)
        if length then
            told[#told + 1] = add_frame(root, stream(at, length), 0, pinfo, line)
        elseif defect then
            length = resynchronise(octets, at) - at
            told[#told + 1] = add_damage(root, stream(at, length), defect, line)
        else
            break
        end
        at = at + length
    end
    line.carried = octets:sub(at + 1)
    pinfo.cols.protocol = "PROFIBUS"
    pinfo.cols.info = #told > 0 and table.concat(told, "; ") or "Part of a frame"
    return packet:len()
end

local link_types = DissectorTable.get("wtap_encap")
link_types:add(0, profibus)
link_types:add(wtap.USER0, serial)
