//! Numbers as people read them, in tables, reports and warnings.

use cpbl_base::rounded;

/// The most labels that are listed for one query. A plain bound, not tuned.
const MOST_LISTED: usize = 8;

/// Four decimals, or three digits where those would say too little. Only certainty shows as 0 or 1.
pub fn number(value: f64) -> String {
    match value {
        0.0 | 1.0 => format!("{value}"),
        0.99995..1.0 => ">0.9999".into(),
        _ if value.abs() < 1e-3 || value.abs() >= 1e6 => format!("{value:.2e}"),
        _ => format!("{value:.4}"),
    }
}

/// As [`number`], less the digits that are noise if it has a standard `error`: the last digit's unit is at least half
/// of that. Its distances from 0 and from 1 keep a digit each.
pub fn estimate(value: f64, error: Option<f64>) -> String {
    let Some(error) = error.filter(|&error| error > 0.0 && value > 0.0 && value < 0.99995) else {
        return number(value);
    };
    let first = |value: f64| value.log10().floor() as i32;
    let last = ((error / 2.0).log10().ceil() as i32).min(first(value.min(1.0 - value)));
    if value < 1e-3 {
        format!("{value:.0$e}", (first(value) - last).min(2) as usize)
    } else {
        format!("{value:.0$}", (-last).min(4) as usize)
    }
}

/// Two estimates. If their errors are alike, they get the same digits.
pub fn interval((lower, upper): (f64, f64), errors: Option<(f64, f64)>) -> String {
    let alike = |(a, b): (f64, f64)| if a.max(b) < 3.0 * a.min(b) { (a.max(b), a.max(b)) } else { (a, b) };
    let (of_lower, of_upper) = errors.map(alike).unzip();
    format!("{} – {}", estimate(lower, of_lower), estimate(upper, of_upper))
}

/// A utility, less the digits that are noise if it has a standard `error`.
pub fn amount(value: f64, error: Option<f64>) -> String {
    match error.filter(|&error| error > 0.0).map(|error| (error / 2.0).log10().ceil() as i32) {
        Some(last) if last > -4 && value.abs() < 1e9 => format!("{value:.0$}", (-last).max(0) as usize),
        _ if value == 0.0 => "0".into(),
        _ if (1e-3..1e9).contains(&value.abs()) => format!("{value:.4}"),
        _ => format!("{value:.2e}"),
    }
}

/// A credence, which has an `error` if it is a share of a sample. That no draw fell on one side does not show that none can: by the rule of three, up to
/// three times the error of such a share may lie there.
pub fn credence(share: f64, error: Option<f64>) -> String {
    let Some(error) = error.filter(|&error| error > 0.0) else { return number(share) };
    let bound = rounded(3.0 * error, 1).min(1.0);
    match share {
        0.0 => format!("<{}", estimate(bound, Some(bound))),
        1.0 => format!(">{}", estimate((1.0 - bound).min(0.9999), Some(bound))),
        _ => estimate(share, Some(error)),
    }
}

/// A probability or a model count from its natural logarithm, however far it is from 1.
pub fn from_log(log: f64) -> String {
    let log10 = log / std::f64::consts::LN_10;
    if log10.abs() < 300.0 {
        return number(log.exp());
    }
    // Rounding can carry the digits over into the exponent.
    let digits = rounded(10f64.powf(log10 - log10.floor()), 3);
    let carry = f64::from(digits >= 10.0);
    format!("{:.2}e{}", digits / 10f64.powf(carry), log10.floor() + carry)
}

/// As many digits as a few hundred samples can bear.
pub fn rough(value: f64) -> String {
    match value {
        0.0 | 1.0 => format!("{value}"),
        0.999..1.0 => format!("1 − {:.1e}", 1.0 - value),
        ..0.01 => format!("{value:.1e}"),
        _ => format!("{value:.3}"),
    }
}

/// The mass of an interval, like `95%` or `99.9%`.
pub fn level(level: f64) -> String {
    format!("{}%", rounded(100.0 * level, 15))
}

pub fn percent(fraction: f64) -> String {
    format!("{:.1}%", 100.0 * fraction).replace("-0.0%", "0.0%")
}

/// A forecast for an interval that is not the fitted one is good to a point or two.
pub fn narrowing(fraction: f64, is_fitted: bool) -> String {
    if is_fitted { percent(fraction) } else { format!("{}%", (100.0 * fraction).round() as i32) }
}

/// Like `Beta(2, 18)` or `Dir(6, 3, 1)`, with three significant digits.
pub fn distribution(alphas: &[f64]) -> String {
    let brief = |alpha: &f64| match *alpha {
        100.0..1e6 => format!("{alpha:.0}"),
        0.01..100.0 => rounded(*alpha, 3).to_string(),
        _ => format!("{alpha:.2e}"),
    };
    match alphas {
        [alpha, beta] => format!("Beta({}, {})", brief(alpha), brief(beta)),
        [_, _, _] | [_, _, _, _] => {
            format!("Dir({})", alphas.iter().map(brief).collect::<Vec<_>>().join(", "))
        }
        _ => format!("Dir({} parts, strength {})", alphas.len(), brief(&alphas.iter().sum())),
    }
}

/// For a Dirichlet, that of the part to which the answer is most sensitive.
pub fn sensitivity(sensitivities: &[f64]) -> String {
    let signed = |value: f64| match value.abs() {
        0.0 => "0".into(),
        0.001..1e4 => format!("{value:+.3}"),
        _ => format!("{value:+.2e}"),
    };
    match sensitivities {
        [first, _] => signed(*first),
        all => (1..)
            .zip(all)
            .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
            .map_or_else(String::new, |(part, &value)| format!("{} (part {part})", signed(value))),
    }
}

/// The labels whose shares matter most, either way, largest first; and the count and the share of the others.
pub fn leading<T>(labels: &[T], share: impl Fn(&T) -> f64) -> (Vec<&T>, Option<(usize, f64)>) {
    let mut ranked: Vec<_> = labels.iter().collect();
    if labels.len() <= MOST_LISTED + 1 {
        return (ranked, None);
    }
    ranked.sort_by(|a, b| share(b).abs().total_cmp(&share(a).abs()));
    let others = ranked.split_off(MOST_LISTED);
    ranked.sort_by(|a, b| share(b).total_cmp(&share(a)));
    (ranked, Some((others.len(), others.into_iter().map(share).sum())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_beyond_floats_come_from_their_logarithms() {
        let power = |exponent: f64| exponent * std::f64::consts::LN_10;
        let logs =
            [0.25_f64.ln(), power(-400.0) + 2_f64.ln(), power(-400.0) - 1e-9, power(500.0) + 3_f64.ln()];
        assert_eq!(logs.map(from_log), ["0.2500", "2.00e-400", "1.00e-400", "3.00e500"]);
    }

    #[test]
    fn an_estimate_loses_the_digits_that_are_noise_but_never_shows_as_certain() {
        let shown = [
            (0.81446, 0.004),
            (0.81446, 1e-7),
            (0.9987, 0.01),
            (0.0042, 0.01),
            (3.456e-9, 1.5e-10),
            (0.5, 9.0),
        ];
        let expected = ["0.81", "0.8145", "0.999", "0.004", "3.5e-9", "0.5"];
        assert_eq!(shown.map(|(value, error)| estimate(value, Some(error))), expected);
        assert_eq!(
            [0.0, 0.2468, 1.0].map(|share| credence(share, Some(1e-3))),
            ["<0.003", "0.247", ">0.997"]
        );
    }

    #[test]
    fn a_level_is_never_rounded_to_certainty() {
        assert_eq!([0.95, 0.57, 0.999999999999].map(level), ["95%", "57%", "99.9999999999%"]);
    }
}
