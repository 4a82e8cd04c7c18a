//! ProbLog's table of operators, which programs cannot change.

/// An operator's priority, and the highest priorities that its operands may have.
#[derive(Clone, Copy, Debug)]
pub struct Operator {
    pub priority: u16,
    pub left: u16,
    pub right: u16,
}

const fn xfx(priority: u16) -> Operator {
    Operator { priority, left: priority - 1, right: priority - 1 }
}

const fn xfy(priority: u16) -> Operator {
    Operator { right: priority, ..xfx(priority) }
}

const fn yfx(priority: u16) -> Operator {
    Operator { left: priority, ..xfx(priority) }
}

#[inline]
pub fn infix(name: &str) -> Option<Operator> {
    Some(match name {
        "," | "&" => xfy(1000),
        "::" | "~" => xfx(1000),
        ":-" | "<-" | "-->" => xfx(1200),
        ";" | "|" => xfy(1100),
        "->" | "*->" => xfy(1050),
        "=" | "\\=" | "==" | "\\==" | "=.." | "=@=" | "\\=@=" | "is" | "as" => xfx(700),
        "<" | ">" | "=<" | ">=" | "=:=" | "=\\=" | "@<" | "@>" | "@=<" | "@>=" => xfx(700),
        "~=" | "~==" | "~=/=" | "~<" | "~>" | "~=<" | "~>=" => xfx(700),
        "=>" => yfx(700),
        ":" => xfy(600),
        "+" | "-" | "/\\" | "\\/" | "#" | "><" | "xor" => yfx(500),
        "*" | "/" | "//" | "<<" | ">>" | "mod" | "rem" | "div" | "rdiv" => yfx(400),
        // Prolog's priority. At ProbLog's 400, `2*3^2` is a syntax error.
        "^" => xfy(200),
        "**" => xfx(200),
        _ => return None,
    })
}

#[inline]
pub fn prefix(name: &str) -> Option<Operator> {
    Some(match name {
        ":-" | "?-" => xfx(1200),
        "\\+" | "not" => xfy(900),
        "~" => xfx(900),
        "-" | "+" | "\\" | "~=" => xfy(200),
        _ => return None,
    })
}
