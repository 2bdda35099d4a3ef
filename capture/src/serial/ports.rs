//! The serial ports of this computer. None of them is opened.

use std::path::Path;
use std::{fs, io};

use profilens_units::{BitRate, Printable};
use serialport::{SerialPortInfo, SerialPortType};

/// USB vendor and product, the chip, and the highest PROFIBUS rate to expect of it.
const CHIPS: &[(u16, u16, &str, u32)] = &[
    (0x0403, 0x6001, "FT232R", 3_000_000),
    (0x0403, 0x6015, "FT-X", 3_000_000),
    (0x0403, 0x6010, "FT2232H", 12_000_000),
    (0x0403, 0x6011, "FT4232H", 12_000_000),
    (0x0403, 0x6014, "FT232H", 12_000_000),
    (0x10C4, 0xEA60, "CP210x", 500_000),
    (0x1A86, 0x7523, "CH340", 500_000),
];

/// A serial port. Its texts are safe to print.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PortInfo {
    /// What to pass to [`open`](crate::open()): `/dev/ttyUSB0`, `COM3`.
    pub path: String,
    /// What the adapter calls itself, or the kind of port.
    pub description: String,
    /// The port is a USB adapter.
    pub is_usb: bool,
    /// The highest rate that can be expected of its chip, where that is known.
    pub top_rate: Option<BitRate>,
}

/// Lists this computer's serial ports, USB adapters first.
pub fn list_ports() -> io::Result<Vec<PortInfo>> {
    // A container or chroot may have no /sys, and `serialport` then panics.
    let mut ports = if cfg!(target_os = "linux") && fs::read_dir("/sys/class/tty").is_err() {
        adapters_by_name(Path::new("/dev"))
    } else {
        serialport::available_ports()?.into_iter().map(describe).collect()
    };
    ports.sort_by_key(|port| (!port.is_usb, port.path.len(), port.path.clone()));
    Ok(ports)
}

/// The device files in `folder` whose names are those of USB adapters.
fn adapters_by_name(folder: &Path) -> Vec<PortInfo> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let adapters = entries.filter(|entry| {
        let name = entry.file_name();
        ["ttyUSB", "ttyACM"].iter().any(|prefix| name.to_string_lossy().starts_with(prefix))
    });
    let describe = |entry: fs::DirEntry| PortInfo {
        path: Printable(entry.path().display()).to_string(),
        description: "USB adapter".into(),
        is_usb: true,
        top_rate: None,
    };
    adapters.map(describe).collect()
}

fn describe(port: SerialPortInfo) -> PortInfo {
    let (description, top_rate) = match &port.port_type {
        SerialPortType::UsbPort(usb) => {
            let chip = CHIPS.iter().find(|chip| (chip.0, chip.1) == (usb.vid, usb.pid));
            let id = format!("{:04x}:{:04x}", usb.vid, usb.pid);
            let names = [&usb.manufacturer, &usb.product, &usb.serial_number];
            let names: Vec<_> = names.into_iter().flatten().map(String::as_str).collect();
            let text = format!("{} ({})", names.join(" "), chip.map_or(&*id, |chip| chip.2));
            (text, chip.map(|chip| BitRate::of(chip.3)))
        }
        SerialPortType::BluetoothPort => ("Bluetooth".into(), None),
        SerialPortType::PciPort | SerialPortType::Unknown => ("built in".into(), None),
    };
    PortInfo {
        path: Printable(&port.port_name).to_string(),
        description: Printable(description.trim()).to_string(),
        is_usb: matches!(port.port_type, SerialPortType::UsbPort(_)),
        top_rate,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_sys_adapters_are_known_by_their_names() {
        let folder = tempfile::tempdir().unwrap();
        for name in ["ttyS0", "ttyUSB3", "null"] {
            fs::write(folder.path().join(name), "").unwrap();
        }
        let ports = adapters_by_name(folder.path());
        assert!(matches!(&ports[..], [port] if port.path.ends_with("ttyUSB3") && port.is_usb));
        assert_eq!(adapters_by_name(&folder.path().join("absent")), []);
    }

    #[test]
    fn a_known_chip_is_named_with_its_top_rate() {
        let port = describe(SerialPortInfo {
            port_name: "/dev/ttyUSB0".into(),
            port_type: SerialPortType::UsbPort(serialport::UsbPortInfo {
                vid: 0x0403,
                pid: 0x6014,
                serial_number: None,
                manufacturer: Some("FTDI".into()),
                product: Some("RS485\x1b".into()),
            }),
        });
        assert_eq!(port.description, r"FTDI RS485\u{1b} (FT232H)");
        assert_eq!(port.top_rate, Some(BitRate::of(12_000_000)));
    }
}
