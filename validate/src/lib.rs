//! Findings, statistics and the verdict on a PROFIBUS capture.
