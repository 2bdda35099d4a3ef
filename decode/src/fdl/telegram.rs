//! An intact frame, as a view into its octets.

use std::fmt;

use profilens_units::Address;

use super::control::{RequestControl, ResponseControl};

/// The contents of an intact frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Telegram<'a> {
    /// A master's request, in SD1, SD2 or SD3 format.
    Request(RequestControl, Pdu<'a>),
    /// A reply in SD1, SD2 or SD3 format.
    Response(ResponseControl, Pdu<'a>),
    /// A reply of one octet, without addresses.
    ShortAck,
    /// The right to send, passed from one master to the next.
    Token(Token),
}

impl<'a> Telegram<'a> {
    /// The addresses and data, if this is a request or response.
    #[inline]
    pub fn pdu(&self) -> Option<&Pdu<'a>> {
        match self {
            Self::Request(_, pdu) | Self::Response(_, pdu) => Some(pdu),
            Self::ShortAck | Self::Token(_) => None,
        }
    }

    /// SA, the sender. A short acknowledge names none.
    #[inline]
    pub fn source(&self) -> Option<Address> {
        match self {
            Self::Token(token) => Some(token.from),
            _ => self.pdu().map(|pdu| pdu.source),
        }
    }

    /// DA, the receiver. A short acknowledge names none.
    #[inline]
    pub fn destination(&self) -> Option<Address> {
        match self {
            Self::Token(token) => Some(token.to),
            _ => self.pdu().map(|pdu| pdu.destination),
        }
    }

    /// Whether this is a request that one station has to answer.
    #[inline]
    pub fn expects_reply(&self) -> bool {
        matches!(self, Self::Request(control, pdu)
            if control.expects_reply()
                && !pdu.destination.is_broadcast()
                // Isochronous masters fill their cycle with requests to themselves.
                && pdu.destination != pdu.source)
    }
}

/// The addresses and data of a request or response.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Pdu<'a> {
    /// DA, without its extension bit.
    pub destination: Address,
    /// SA, without its extension bit.
    pub source: Address,
    /// DSAP; `None` is the default SAP.
    pub destination_sap: Option<Sap>,
    /// SSAP; `None` is the default SAP.
    pub source_sap: Option<Sap>,
    /// Where `data` starts in the frame. The address extensions lie between FC and here.
    pub data_offset: u8,
    /// The data unit without the address extensions.
    pub data: &'a [u8],
}

/// The two addresses of a token frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Token {
    /// The master that gives the token away.
    pub from: Address,
    /// The master that is to take it.
    pub to: Address,
}

/// A service access point, 0 to 63.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
pub struct Sap(pub u8);

impl fmt::Display for Sap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
