//! The library, as Rust programs use it, and the rules of its build. One binary, so that its tests share the cores.

mod architecture;
#[path = "../../benches/step_bias/bias.rs"]
mod bias;
mod builds;
#[path = "../../benches/calibration/camera.rs"]
mod camera;
#[path = "../../benches/survey/cases.rs"]
mod cases;
mod experiments;
#[path = "../../benches/survey/filming.rs"]
mod filming;
mod fit;
mod implicit;
mod in_memory;
#[path = "../../benches/calibration/memoryless.rs"]
mod memoryless;
#[path = "../../benches/survey/mistakes.rs"]
mod mistakes;
mod released_api;
mod schemes;
mod survey;
#[path = "../../benches/survey/swimmers.rs"]
mod swimmers;
