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

/// That of `dynamic` and its kin, at the start of a directive.
pub const DECLARATION: Operator = xfx(1150);

#[inline]
pub fn infix(name: &str) -> Option<Operator> {
    Some(match name.as_bytes() {
        b"," | b"&" => xfy(1000),
        b"::" | b"~" => xfx(1000),
        b":-" | b"<-" | b"-->" => xfx(1200),
        b";" | b"|" => xfy(1100),
        b"->" | b"*->" => xfy(1050),
        b"=" | b"\\=" | b"==" | b"\\==" | b"=.." | b"=@=" | b"\\=@=" | b"is" | b"as" => xfx(700),
        b"<" | b">" | b"=<" | b">=" | b"=:=" | b"=\\=" | b"@<" | b"@>" | b"@=<" | b"@>=" => xfx(700),
        b"~=" | b"~==" | b"~=/=" | b"~<" | b"~>" | b"~=<" | b"~>=" => xfx(700),
        b"=>" => yfx(700),
        b":" => xfy(600),
        b"+" | b"-" | b"/\\" | b"\\/" | b"#" | b"><" | b"xor" => yfx(500),
        b"*" | b"/" | b"//" | b"<<" | b">>" | b"mod" | b"rem" | b"div" | b"rdiv" => yfx(400),
        // Prolog's priority. At ProbLog's 400, `2*3^2` is a syntax error.
        b"^" => xfy(200),
        b"**" => xfx(200),
        _ => return None,
    })
}

#[inline]
pub fn prefix(name: &str) -> Option<Operator> {
    Some(match name.as_bytes() {
        b":-" | b"?-" => xfx(1200),
        b"\\+" | b"not" => xfy(900),
        b"~" => xfx(900),
        b"-" | b"+" | b"\\" | b"~=" => xfy(200),
        _ => return None,
    })
}
