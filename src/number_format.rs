//! Numbers as people read them.

/// `value` rounded to `digits` significant digits.
pub(crate) fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// A number to so many significant digits, with an exponent only when it is very large or small.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    let rounded = rounded(value, digits);
    if rounded == 0.0 || (1e-3..1e7).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

/// A size in the largest binary unit that keeps it above one.
pub(crate) fn bytes(count: f64) -> String {
    let units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
    let power = ((count.max(1.0).log2() / 10.0) as usize).min(units.len() - 1);
    format!("{} {}", significant(count / 1024f64.powi(power as i32), 3), units[power])
}

/// Rounded to 14 digits, so that a point of a range is the number that one would type for it, and
/// does not depend on the last bit of a machine's `pow`.
pub(crate) fn tidy(value: f64) -> f64 {
    rounded(value, 14)
}

/// Four significant digits at most.
pub(crate) fn short(value: f64) -> String {
    significant(value + 0.0, 4)
}

/// "4.67 ± 0.12": the error to two digits, and the value to the same place.
pub(crate) fn with_error(value: f64, error: f64) -> String {
    let size = value.abs().max(error);
    if !error.is_finite() {
        return short(value);
    }
    if error <= size * 1e-7 {
        return format!("{} ± 0", short(value));
    }
    if !(1e-5..1e6).contains(&size) {
        let power = size.log10().floor() as i32;
        let unit = 10f64.powi(power);
        return format!("({})e{power}", with_error(value / unit, error / unit));
    }
    let places = (1.0 - rounded(error, 2).log10().floor()).max(0.0) as usize;
    format!("{value:.places$} ± {error:.places$}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_keep_the_digits_that_their_errors_allow() {
        assert_eq!(with_error(4.6712, 0.1234), "4.67 ± 0.12");
        assert_eq!(with_error(6297.7, 166.9), "6298 ± 167");
        assert_eq!(with_error(2.5e-7, 3e-9), "(2.500 ± 0.030)e-7");
        assert_eq!(with_error(1147.61, f64::NAN), "1148");
        assert_eq!([short(-0.0), short(1.23456e9)], ["0", "1.235e9"]);
    }
}
