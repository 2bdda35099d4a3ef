//! Reads a network file, and refuses what cannot be planned.

mod accept;
mod bridges;
mod bus;
mod domains;
mod item;
mod keys;
mod line;
mod links;
mod names;
mod placements;
mod read;
mod repeaters;
mod stations;
mod traffic;
