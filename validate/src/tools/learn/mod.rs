//! A network file from a capture: a new one, or the user's own calibrated.

mod calibrate;
mod describe;
mod learnt;
mod means;
mod traffic;

pub use self::calibrate::calibrate;
pub use self::describe::describe;
pub use self::learnt::{LearnError, Learnt};
pub use self::traffic::Traffic;
