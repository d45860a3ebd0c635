//! The library, as Rust programs use it, and the rules of its build. One binary, so that its tests share the cores.

mod architecture;
mod builds;
#[path = "../../benches/calibration/camera.rs"]
mod camera;
#[path = "../../benches/survey/cases.rs"]
mod cases;
mod fit;
mod in_memory;
#[path = "../../benches/calibration/memoryless.rs"]
mod memoryless;
mod released_api;
mod schemes;
mod survey;
