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

/// For a sentence: 0.00037, 250000 or 3.7×10⁻⁵, to so many significant digits.
pub(crate) fn readable(value: f64, digits: usize) -> String {
    let value = rounded(value, digits);
    match format!("{value:e}").split_once('e') {
        Some((mantissa, power)) if value != 0.0 && !(1e-4..1e6).contains(&value.abs()) => {
            let raise =
                |digit: char| "⁰¹²³⁴⁵⁶⁷⁸⁹⁻".chars().nth(digit.to_digit(10).unwrap_or(10) as usize);
            let factor = match mantissa {
                "1" => String::new(),
                "-1" => "-".into(),
                _ => format!("{mantissa}×"),
            };
            format!("{factor}10{}", power.chars().filter_map(raise).collect::<String>())
        }
        _ => value.to_string(),
    }
}

/// A user's number, as it would be typed: 30, 0.01 or 1e12.
pub(crate) fn typed(value: f64) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// A count with commas, as 819,200.
pub(crate) fn grouped(count: u64) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

/// For a figure, to so many digits, with a true minus sign. A number that was typed with up to four stays whole.
pub(crate) fn in_figure(value: f64, digits: usize) -> String {
    let digits = if rounded(value, 4) == tidy(value) { digits.max(4) } else { digits };
    readable(value + 0.0, digits).replace('-', "−")
}

pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The first few of a list, and how many more there are.
pub(crate) fn listed(items: impl IntoIterator<Item = impl ToString>) -> String {
    let mut items = items.into_iter();
    let first = items.by_ref().take(6).map(|item| item.to_string()).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => first,
        more => format!("{first} and {more} more"),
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

/// A time to two digits, in seconds, minutes or hours.
pub(crate) fn time_span(seconds: f64) -> String {
    let (unit, name) = match seconds {
        ..120.0 => (1.0, "s"),
        ..7200.0 => (60.0, "min"),
        _ => (3600.0, "h"),
    };
    format!("{} {name}", significant(seconds / unit, 2))
}

/// A point as it is typed, to a hundredth of a radius.
pub(crate) fn place(at: [f64; 2]) -> String {
    at.map(|along| ((along * 100.0).round() / 100.0 + 0.0).to_string()).join(",")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_in_sentences_read_as_people_write_them() {
        let written = [0.0, 0.01, 1.0, 100.0, 3.7e-5, 1e-12, 2e9, -1e6, f64::INFINITY]
            .map(|value| readable(value, 3));
        assert_eq!(written, ["0", "0.01", "1", "100", "3.7×10⁻⁵", "10⁻¹²", "2×10⁹", "-10⁶", "inf"]);
        assert_eq!([30.0, 0.01, 1e-7].map(typed), ["30", "0.01", "1e-7"]);
        assert_eq!([7, 4096, 1_000_020].map(grouped), ["7", "4,096", "1,000,020"]);
        let labelled = [0.0316228, 0.5625, -2.0].map(|value| in_figure(value, 3));
        assert_eq!(labelled, ["0.0316", "0.5625", "−2"]);
    }

    #[test]
    fn values_keep_the_digits_that_their_errors_allow() {
        assert_eq!(with_error(4.6712, 0.1234), "4.67 ± 0.12");
        assert_eq!(with_error(6297.7, 166.9), "6298 ± 167");
        assert_eq!(with_error(2.5e-7, 3e-9), "(2.500 ± 0.030)e-7");
        assert_eq!(with_error(1147.61, f64::NAN), "1148");
        assert_eq!([short(-0.0), short(1.23456e9)], ["0", "1.235e9"]);
    }
}
