//! The instruction sets for which the CPU's kernels are compiled.

use fearless_simd::Level;

/// Runs `$kernel` in the copy for this level, with `$simd` as its instruction set.
///
/// On x86-64 the copies are for AVX-512, AVX2 and SSE2. Processors before AVX2 are rare, and narrow vectors are the
/// slowest to compile, so SSE4.2 has no copy of its own.
#[cfg(target_arch = "x86_64")]
macro_rules! dispatch {
    (@with $token:expr, $simd:pat => $kernel:expr) => {{
        let token = $token;
        let $simd = token;
        fearless_simd::Simd::vectorize(token, #[inline(always)] || $kernel)
    }};
    ($level:expr, $simd:pat => $kernel:expr) => {{
        let level: fearless_simd::Level = $level;
        if let Some(avx512) = level.as_avx512() {
            $crate::simd::dispatch!(@with avx512, $simd => $kernel)
        } else if let Some(avx2) = level.as_avx2() {
            $crate::simd::dispatch!(@with avx2, $simd => $kernel)
        } else {
            $crate::simd::dispatch!(@with level.as_sse2().expect("x86-64 has SSE2"), $simd => $kernel)
        }
    }};
}
#[cfg(target_arch = "x86_64")]
pub(crate) use dispatch;
#[cfg(not(target_arch = "x86_64"))]
pub(crate) use fearless_simd::dispatch;

/// The instruction set that the kernels use on this processor.
pub(crate) fn name() -> &'static str {
    let debug = format!("{:?}", Level::new());
    match debug.split('(').next().unwrap_or_default() {
        "Avx512" => "AVX-512",
        "Avx2" => "AVX2",
        "Sse4_2" | "Sse2" => "SSE2",
        "Neon" => "NEON",
        _ => "portable",
    }
}

/// A level for every copy that this processor can run.
#[cfg(test)]
pub(crate) fn available_levels() -> Vec<Level> {
    let mut levels = vec![Level::new(), Level::baseline()];
    #[cfg(target_arch = "x86_64")]
    levels.extend(Level::new().as_avx512().and(Level::new().as_avx2()).map(Level::Avx2));
    levels
}
