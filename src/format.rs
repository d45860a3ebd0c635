//! Numbers as people read them.

/// `value` rounded to `digits` significant digits.
pub(crate) fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// Removes the rounding error of a product, so that 3 × 0.05 is 0.15.
pub(crate) fn tidy(value: f64) -> f64 {
    rounded(value, 14)
}

/// Four significant digits at most.
pub(crate) fn short(value: f64) -> String {
    let value = rounded(value, 4);
    if value == 0.0 || (1e-4..1e6).contains(&value.abs()) {
        format!("{}", value + 0.0)
    } else {
        format!("{value:e}")
    }
}

/// "4.67 ± 0.12": the error to two digits, and the value to the same place.
pub(crate) fn with_error(value: f64, error: f64) -> String {
    let size = value.abs().max(error);
    if !error.is_finite() {
        return short(value);
    }
    if error <= size * 1e-9 {
        return format!("{} ± 0", short(value));
    }
    if !(1e-4..1e6).contains(&size) {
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
        assert_eq!(
            (short(-0.0), short(1.23456e9), tidy(3.0 * 0.05)),
            ("0".into(), "1.235e9".into(), 0.15)
        );
    }
}
