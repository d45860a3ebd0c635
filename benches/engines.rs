//! Steps a second of each engine and mode, through the library. Read the results as ratios.

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use dropwake::Settings;

/// A name, the settings, and the trajectories on the CPU and on the GPU.
const CASES: [(&str, &str, u64, u64); 15] = [
    ("abp", "model = 'abp'\ntau = 2", 512, 64),
    ("tree", "", 512, 64),
    ("tree, Heun", "scheme = 'heun'", 4096, 256),
    (
        "tree, in its own trail",
        "mu = 0.001\nspeed = 0.5\nepsilon = 10\ndt = 0.02\nduration = 100",
        64,
        2,
    ),
    ("tree, T = 1000", "duration = 1000", 32, 2),
    ("tree, mu = 10", "mu = 10", 512, 16),
    ("tree, frozen trail", "mu = 0\nsource = 0.02", 512, 16),
    (
        "tree, decay, three dimensions",
        "mu = 0.5\nsource = 1\nnu = 10\ndecay = 0.2\nchemical_dimensions = 3",
        512,
        16,
    ),
    ("tree, steered", "mu = 0.05\nnu = 30\npropulsion = 4\ntau = 50\nsteering = 20", 512, 16),
    ("tree, attraction, T = 100", "mu = 0.5\nnu = -2\nduration = 100", 32, 2),
    ("full, attraction, T = 20", "mu = 0.5\nnu = -2\nduration = 20\nmemory = 'full'", 8, 2),
    ("window of 2048", "window = 2.56", 16, 2),
    ("full, T = 10", "memory = 'full'\nduration = 10", 8, 2),
    ("grid", "model = 'grid'\nmu = 5\nnu = 7\nduration = 5", 64, 4),
    (
        "grid, 1000 droplets",
        "model = 'grid'\nmu = 5\nnu = 7\nbox = 128\ndroplets = 1000\nduration = 0.025",
        2,
        1,
    ),
];

fn engines(criterion: &mut Criterion) {
    for backend in ["cpu", "gpu"] {
        let mut group = criterion.benchmark_group(backend);
        group.sample_size(10).sampling_mode(SamplingMode::Flat);
        for (name, config, on_cpu, on_gpu) in CASES {
            let trajectories = if backend == "cpu" { on_cpu } else { on_gpu };
            let settings = Settings::from_toml(config)
                .unwrap()
                .set("backend", backend)
                .set("trajectories", trajectories)
                .set("seed", 1);
            let summary = dropwake::simulate(&settings).unwrap().summary().clone();
            println!("{backend}/{name} runs on {}", summary.device);
            group.throughput(Throughput::Elements(summary.droplets * u64::from(summary.steps)));
            group.bench_function(name, |bencher| {
                bencher.iter(|| dropwake::simulate(&settings).unwrap())
            });
        }
        group.finish();
    }
}

criterion_group!(benches, engines);
criterion_main!(benches);
