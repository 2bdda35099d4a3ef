//! One file for each command.

pub mod check;
pub mod demo;
pub mod dump;
pub mod export;
pub mod gsd;
pub mod import;
pub mod learn;
pub mod manual;
pub mod plan;
pub mod ports;
pub mod record;
pub mod report;
pub mod simulate;
pub mod view;
pub mod wireshark;
