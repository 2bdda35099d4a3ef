//! The frame control octet, FC.

use std::fmt;

use profilens_capture::frames::FRAME_COUNT_VALID_BIT;

use super::layout::REQUEST_BIT;

const CLOCK_VALUE_BIT: u8 = 0x80;
const FRAME_COUNT_BIT: u8 = 0x20;
const FUNCTION_MASK: u8 = 0x0F;

/// Whether the standard gives this FC a meaning.
pub(super) fn is_defined(control: u8) -> bool {
    if control & REQUEST_BIT != 0 {
        RequestControl(control).function() != RequestFunction::Reserved
    } else {
        control & CLOCK_VALUE_BIT == 0
            && ResponseControl(control).status() != ResponseStatus::Reserved
    }
}

/// The FC of a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RequestControl(pub u8);

impl RequestControl {
    /// What the request asks for.
    #[inline(always)]
    pub const fn function(self) -> RequestFunction {
        match self.0 & FUNCTION_MASK {
            0 if self.0 & CLOCK_VALUE_BIT != 0 => RequestFunction::ClockValue,
            0 => RequestFunction::TimeEvent,
            3 => RequestFunction::SdaLow,
            4 => RequestFunction::SdnLow,
            5 => RequestFunction::SdaHigh,
            6 => RequestFunction::SdnHigh,
            7 => RequestFunction::Msrd,
            9 => RequestFunction::FdlStatus,
            12 => RequestFunction::SrdLow,
            13 => RequestFunction::SrdHigh,
            14 => RequestFunction::Ident,
            15 => RequestFunction::LsapStatus,
            _ => RequestFunction::Reserved,
        }
    }

    /// Whether a station that gets this request has to answer it.
    #[inline]
    pub const fn expects_reply(self) -> bool {
        // One bit for each function code: SDA, MSRD, FDL status, SRD, Ident and LSAP status.
        const ANSWERED: u16 = 0b1111_0010_1010_1000;
        ANSWERED >> (self.0 & FUNCTION_MASK) & 1 == 1
    }

    /// FCB, which toggles with each new request to a station.
    #[inline]
    pub const fn frame_count_bit(self) -> bool {
        self.0 & FRAME_COUNT_BIT != 0
    }

    /// FCV: whether the responder compares the FCB.
    #[inline]
    pub const fn frame_count_valid(self) -> bool {
        self.0 & FRAME_COUNT_VALID_BIT != 0
    }

    /// Whether this is the first request to a station, or to one that the master had given up.
    #[inline]
    pub const fn starts_sequence(self) -> bool {
        self.frame_count_bit() && !self.frame_count_valid()
    }
}

/// The function code in the FC of a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RequestFunction {
    /// Marks the instant that the next Clock Value dates.
    TimeEvent,
    /// Carries the time of the last Time Event.
    ClockValue,
    /// Send data with acknowledge, at low priority.
    SdaLow,
    /// Send data with acknowledge, at high priority.
    SdaHigh,
    /// Send data with no acknowledge, at low priority.
    SdnLow,
    /// Send data with no acknowledge, at high priority.
    SdnHigh,
    /// Send and request data, at low priority.
    SrdLow,
    /// Send and request data, at high priority.
    SrdHigh,
    /// Send and request data, with a reply to all stations.
    Msrd,
    /// Asks whether a station is there, and of which type it is.
    FdlStatus,
    /// Asks for the station's vendor and version.
    Ident,
    /// Asks how one of the station's SAPs is set up.
    LsapStatus,
    /// A code that the standard does not define.
    Reserved,
}

impl fmt::Display for RequestFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::TimeEvent => "Time Event",
            Self::ClockValue => "Clock Value",
            Self::SdaLow => "SDA low",
            Self::SdaHigh => "SDA high",
            Self::SdnLow => "SDN low",
            Self::SdnHigh => "SDN high",
            Self::SrdLow => "SRD low",
            Self::SrdHigh => "SRD high",
            Self::Msrd => "MSRD",
            Self::FdlStatus => "FDL status",
            Self::Ident => "Ident",
            Self::LsapStatus => "LSAP status",
            Self::Reserved => "reserved",
        })
    }
}

/// The FC of a response.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ResponseControl(pub u8);

impl ResponseControl {
    /// How the responder took the request.
    #[inline]
    pub const fn status(self) -> ResponseStatus {
        match self.0 & FUNCTION_MASK {
            0 => ResponseStatus::Ok,
            1 => ResponseStatus::UserError,
            2 => ResponseStatus::NoResources,
            3 => ResponseStatus::NoService,
            8 => ResponseStatus::DataLow,
            9 => ResponseStatus::NoData,
            10 => ResponseStatus::DataHigh,
            12 => ResponseStatus::DataLowNoResources,
            13 => ResponseStatus::DataHighNoResources,
            _ => ResponseStatus::Reserved,
        }
    }

    /// What the responder says that it is.
    #[inline]
    pub const fn station_type(self) -> StationType {
        match self.0 >> 4 & 3 {
            0 => StationType::Slave,
            1 => StationType::MasterNotReady,
            2 => StationType::MasterReady,
            _ => StationType::MasterInRing,
        }
    }
}

/// The function code in the FC of a response.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ResponseStatus {
    /// OK: acknowledged.
    Ok,
    /// UE: an error in the station's application.
    UserError,
    /// RR: no room for the request's data.
    NoResources,
    /// RS: the service or SAP is not enabled.
    NoService,
    /// DL: data of low priority.
    DataLow,
    /// NR: no data to send.
    NoData,
    /// DH: data of high priority. A DP slave signals new diagnosis this way.
    DataHigh,
    /// RDL: data of low priority, but no room for the request's data.
    DataLowNoResources,
    /// RDH: data of high priority, but no room for the request's data.
    DataHighNoResources,
    /// A code that the standard does not define.
    Reserved,
}

impl ResponseStatus {
    /// Whether the responder did not take the request.
    #[inline]
    pub const fn is_negative(self) -> bool {
        matches!(self, Self::UserError | Self::NoService) || self.is_busy()
    }

    /// Whether the responder had no room for the request's data.
    #[inline]
    pub const fn is_busy(self) -> bool {
        matches!(self, Self::NoResources | Self::DataLowNoResources | Self::DataHighNoResources)
    }

    /// The standard's abbreviation.
    pub const fn code(self) -> &'static str {
        self.names().0
    }

    /// The status in plain words.
    pub const fn meaning(self) -> &'static str {
        self.names().1
    }

    const fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Ok => ("OK", "acknowledged"),
            Self::UserError => ("UE", "error in the station's application"),
            Self::NoResources => ("RR", "no room for the data"),
            Self::NoService => ("RS", "service or SAP not enabled"),
            Self::DataLow => ("DL", "data, low priority"),
            Self::NoData => ("NR", "no data to send"),
            Self::DataHigh => ("DH", "data, high priority"),
            Self::DataLowNoResources => ("RDL", "data, but no room for the data sent"),
            Self::DataHighNoResources => ("RDH", "urgent data, but no room for the data sent"),
            Self::Reserved => ("reserved", "reserved status"),
        }
    }
}

/// What a station says about itself in the FC of a response.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StationType {
    /// A passive station, which never holds the token.
    Slave,
    /// A master that is still listening to learn the ring.
    MasterNotReady,
    /// A master that waits to be given the token.
    MasterReady,
    /// A master that takes part in the token ring.
    MasterInRing,
}

impl fmt::Display for StationType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Slave => "slave",
            Self::MasterNotReady => "master, not ready",
            Self::MasterReady => "master, ready to join",
            Self::MasterInRing => "master in the ring",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn replies_are_due_for_the_standards_functions_only() {
        let due = (0..16).filter(|code| RequestControl(0x40 | code).expects_reply());
        assert_eq!(due.collect::<Vec<_>>(), [3, 5, 7, 9, 12, 13, 14, 15]);
        assert_eq!(RequestControl(0xC0).function(), RequestFunction::ClockValue);
    }

    #[test]
    fn a_first_request_has_fcb_without_fcv() {
        let first = [0x6D, 0x5D, 0x7D, 0x49].map(|octet| RequestControl(octet).starts_sequence());
        assert_eq!(first, [true, false, false, false]);
    }

    #[test]
    fn no_data_and_new_diagnosis_are_not_refusals() {
        let negative = (0..16).filter(|&code| ResponseControl(code).status().is_negative());
        assert_eq!(negative.collect::<Vec<_>>(), [1, 2, 3, 12, 13]);
        assert_eq!(ResponseControl(0x20).station_type(), StationType::MasterReady);
    }
}
