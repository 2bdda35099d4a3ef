//! The rules: their table, and one module for each family.

pub mod absence;
pub mod bit_clock;
pub mod bridged;
pub mod catalogue;
pub mod damage;
pub mod dp;
pub mod expectations;
pub mod families;
pub mod family;
pub mod gaps;
pub mod inferred;
pub mod means;
pub mod mobility;
pub mod presence;
pub mod properties;
pub mod rule_map;
pub mod signal;
pub mod step;
pub mod token;
