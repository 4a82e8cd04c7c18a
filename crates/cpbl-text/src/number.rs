//! Numbers in cells, with a decimal point or a decimal comma.

/// What a table shows about how it writes decimals.
#[derive(Clone, Copy, Debug, Default)]
pub struct Decimals {
    point: bool,
    comma: bool,
}

pub enum Reading {
    Number(f64),
    /// The mark could separate decimals or thousands.
    Ambiguous,
    Text,
}

impl Decimals {
    /// Learns from the cells that can be read in only one way. Commas between cells imply points.
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>, delimiter: u8) -> Self {
        let mut decimals = Self { point: delimiter == b',', comma: false };
        for cell in cells.filter(|cell| !could_be_thousands(cell) && parse(cell).is_some()) {
            decimals.point |= cell.contains('.');
            decimals.comma |= cell.contains(',');
        }
        // Tabs come with either; semicolons come from places that write 1.234 for a thousand.
        decimals.point |= delimiter != b';' && !decimals.comma;
        decimals
    }

    pub fn read(self, cell: &str) -> Reading {
        let Some(number) = parse(cell) else { return Reading::Text };
        let (same, other) =
            if cell.contains(',') { (self.comma, self.point) } else { (self.point, self.comma) };
        if could_be_thousands(cell) && (other || !same) {
            Reading::Ambiguous
        } else {
            Reading::Number(number)
        }
    }
}

pub fn parse(cell: &str) -> Option<f64> {
    let (digits, divisor) = cell.strip_suffix('%').map_or((cell, 1.0), |digits| (digits.trim_end(), 100.0));
    if !digits.starts_with(|first: char| first.is_ascii_digit() || "+-−.,".contains(first)) {
        return None;
    }
    let number: f64 = digits.parse().or_else(|_| digits.replace(',', ".").replace('−', "-").parse()).ok()?;
    number.is_finite().then_some(number / divisor)
}

/// Like 1,234 or 12.500.
fn could_be_thousands(cell: &str) -> bool {
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    cell.trim_start_matches(['+', '-']).split_once([',', '.']).is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && rest.len() == 3
            && digits(whole)
            && digits(rest)
    })
}
