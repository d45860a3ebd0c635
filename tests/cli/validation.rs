//! Every kernel under the Vulkan validation layers, with synchronisation checks.

use crate::harness::Scratch;

#[test]
fn the_validation_layers_find_nothing() {
    let scratch = Scratch::new();
    let models = [
        "",
        "--memory full",
        "--memory full --scheme heun",
        "--scheme implicit --dt 0.01",
        "--memory full --scheme implicit --dt 0.01",
        "--model abp --tau 1",
        "--model grid --save-field 0.1",
        "--model grid --droplets 2 --mu 20 --save-field 0.1",
    ];
    for model in models {
        let environment = [
            ("WGPU_BACKEND", "vulkan"),
            ("WGPU_VALIDATION", "1"),
            ("WGPU_DEBUG", "0"),
            ("VK_LAYER_ENABLES", "VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT"),
            ("VK_LOADER_DEBUG", "layer"),
            ("RUST_LOG", "warn"),
        ];
        let words = format!(
            "run --backend gpu {model} --duration 0.5 --trajectories 3 --checkpoint-every 0 --overwrite -o out.h5"
        );
        let done = scratch.command(&words).envs(environment).output().unwrap();
        let log = String::from_utf8_lossy(&[done.stdout, done.stderr].concat()).into_owned();
        let loaded = log
            .lines()
            .any(|line| line.contains("Insert") && line.contains("VK_LAYER_KHRONOS_validation"));
        assert!(loaded, "this test needs the package vulkan-validationlayers:\n{log}");
        // Layers that are older than the driver do not know all that wgpu asks it about.
        let is_finding = |line: &str| {
            (line.contains("VUID-") && !line.contains("unknown VkStructureType"))
                || line.contains("SYNC-HAZARD")
        };
        assert!(done.status.success() && !log.lines().any(is_finding), "{model}:\n{log}");
    }
}
