//! The fields of Set_Prm and of the master's short commands.

use std::ops::Range;

use super::field::Field;
use crate::device::Device;
use crate::dp::{
    ClockTime, ClockValue, GlobalControl, Ident, ParameterBlock, Parameters, SetSlaveAddress,
};

type Bits = &'static [(u8, &'static str, &'static str)];

const REQUESTS: Bits = &[
    (Parameters::LOCK, "lock", "Lock_Req"),
    (Parameters::UNLOCK, "unlock", "Unlock_Req"),
    (Parameters::SYNC, "sync", "Sync_Req"),
    (Parameters::FREEZE, "freeze", "Freeze_Req"),
    (Parameters::WATCHDOG_ON, "wd_on", "WD_On"),
];

const DPV1_STATUS: [Bits; 3] = [
    &[
        (Parameters::DPV1_ENABLE, "dpv1_enable", "DPV1_Enable"),
        (0x40, "fail_safe", "Fail_Safe"),
        (0x20, "publisher", "Publisher_Enable"),
        (Parameters::WATCHDOG_BASE_1_MS, "wd_base_1ms", "WD_Base_1ms"),
    ],
    &[
        (0x80, "pull_plug_alarm", "Pull and plug alarms"),
        (0x40, "process_alarm", "Process alarms"),
        (0x20, "diagnosis_alarm", "Diagnosis alarms"),
        (0x10, "vendor_alarm", "Vendor alarms"),
        (0x08, "status_alarm", "Status alarms"),
        (0x04, "update_alarm", "Update alarms"),
        (0x01, "relaxed_chk_cfg", "Relaxed Chk_Cfg"),
    ],
    &[
        (0x80, "prm_cmd", "PrmCmd"),
        (0x10, "isochronous", "Isochronous mode"),
        (Parameters::STRUCTURED, "structured", "Structured parameters"),
    ],
];

/// How many alarms may be open at once, by the lowest bits of the third status octet.
const OPEN_ALARMS: [u8; 8] = [1, 2, 4, 8, 12, 16, 24, 32];

const COMMANDS: Bits = &[
    (GlobalControl::CLEAR, "clear_data", "Clear_Data"),
    (GlobalControl::UNFREEZE, "unfreeze", "Unfreeze"),
    (GlobalControl::FREEZE, "freeze", "Freeze"),
    (GlobalControl::UNSYNC, "unsync", "Unsync"),
    (GlobalControl::SYNC, "sync", "Sync"),
];

pub(super) fn fields(device: &Device<'_>, parameters: &Parameters<'_>) -> Vec<Field> {
    let is_dpv1 = device.as_model(parameters.ident).is_dpv1();
    let watchdog = match parameters.watchdog(is_dpv1) {
        Some(watchdog) => {
            Field::time("watchdog_ns", "Watchdog", 1..3, watchdog.time).shown_as(watchdog)
        }
        None => Field::group("watchdog_ns", "Watchdog", 1..3, Vec::new()).shown_as("off"),
    };
    let requests = Field::flags(0, parameters.requests, REQUESTS);
    let min_tsdr = Field::octet("min_tsdr_bits", "Min T_SDR", 3, parameters.min_tsdr_bits);
    let mut fields = vec![
        Field::octet("requests", "Station status", 0, parameters.requests).in_hex().with(requests),
        watchdog,
        min_tsdr.meaning(if parameters.min_tsdr_bits == 0 { "unchanged" } else { "bit times" }),
        ident(device, 4, parameters.ident),
        groups(6, parameters.groups, "none"),
    ];
    let (mut at, mut user_data) = (Parameters::STANDARD_LENGTH, parameters.user_data);
    if let Some(status) = parameters.dpv1_status(is_dpv1) {
        fields.push(dpv1_status(status).shifted(at));
        (at, user_data) = (at + status.len(), &user_data[status.len()..]);
        if status[2] & Parameters::STRUCTURED != 0 {
            fields.push(blocks(user_data).shifted(at));
            return fields;
        }
    }
    fields.extend(Field::any_octets("user_data", "Vendor parameters", at, user_data));
    fields
}

fn ident(device: &Device<'_>, at: usize, ident: Ident) -> Field {
    Field::word("ident", "Ident number", at, ident.0).shown_as(device.ident_text(ident))
}

fn groups(at: usize, mask: u8, when_empty: &str) -> Field {
    Field::octet("groups", "Groups", at, mask).shown_as(group_list(mask, when_empty))
}

/// `2, 6`.
pub(super) fn group_list(mask: u8, when_empty: &str) -> String {
    let members = (1..=8u8).filter(|group| mask >> (group - 1) & 1 == 1);
    let members: Vec<_> = members.map(|group| group.to_string()).collect();
    if members.is_empty() { when_empty.to_owned() } else { members.join(", ") }
}

fn dpv1_status(status: [u8; 3]) -> Field {
    let flags = (0..3).flat_map(|at| Field::flags(at, status[at], DPV1_STATUS[at]));
    let open_alarms = OPEN_ALARMS[usize::from(status[2] & 7)];
    Field::group("dpv1", "DP-V1 status", 0..3, flags.collect()).with([Field::octet(
        "open_alarms",
        "Open alarms",
        2,
        open_alarms,
    )])
}

pub(super) fn blocks(data: &[u8]) -> Field {
    let mut items: Vec<_> = ParameterBlock::all(data).map(block).collect();
    let end = items.last().map_or(0, |last| last.octets.end);
    let rest = Field::any_octets("data", "Data", end, &data[end..]);
    items.extend(
        rest.map(|rest| Field::group("block", "Unreadable block", end..data.len(), vec![rest])),
    );
    Field::list("blocks", "Parameter blocks", 0..data.len(), items)
}

fn block((place, block): (Range<usize>, ParameterBlock<'_>)) -> Field {
    let mut fields = vec![
        Field::octet("length", "Length", 0, place.len() as u8),
        Field::octet("type", "Type", 1, block.kind).meaning(block.name()),
        Field::octet("slot", "Slot", 2, block.slot),
    ];
    let data_offset = ParameterBlock::HEADER_LENGTH.into();
    fields.extend(Field::any_octets("data", "Data", data_offset, block.data));
    if let Some(timing) = block.isochronous() {
        fields.extend([
            Field::time("cycle_ns", "Cycle T_DP", 5..11, timing.cycle),
            Field::time("input_ns", "Input time T_I", 12..18, timing.input_lead),
            Field::time("output_ns", "Output time T_O", 18..20, timing.output_lag),
        ]);
    }
    Field::group("block", "Block", 0..place.len(), fields)
        .shown_as(block.name())
        .shifted(place.start)
}

pub(super) fn global_control(control: GlobalControl) -> Vec<Field> {
    let command = Field::octet("command", "Command", 0, control.command)
        .shown_as(control.orders().collect::<Vec<_>>().join(", "))
        .with(Field::flags(0, control.command, COMMANDS));
    vec![command, groups(1, control.groups, "all")]
}

pub(super) fn set_slave_address(device: &Device<'_>, request: &SetSlaveAddress<'_>) -> Vec<Field> {
    let mut fields = vec![
        Field::octet("new_address", "New address", 0, request.new_address),
        ident(device, 1, request.ident),
        Field::flag("no_add_chg", "No further change", 3, request.is_final),
    ];
    fields.extend(Field::any_octets("user_data", "Vendor data", 4, request.user_data));
    fields
}

pub(super) fn clock_value(clock: &ClockValue) -> Vec<Field> {
    let time = |key, label, at, time: ClockTime| {
        Field::time(key, label, at..at + 8, time.0).shown_as(time)
    };
    vec![
        time("event_unix_ns", "Time event", 0, clock.event),
        time("previous_event_unix_ns", "Previous event", 8, clock.previous_event),
        Field::word("status", "Clock status", 16, clock.status).in_hex(),
    ]
}
