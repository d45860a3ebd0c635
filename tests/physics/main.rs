//! The models against what the equations say, through the library.

mod crowds;
mod paper;
mod paths;
mod swimmers;
