//! The common standard cells, known by their names and pins alone.

use symtime_core::Function;
use symtime_core::logic::Token;

const OUTPUT_PINS: [&str; 9] = ["Y", "Z", "ZN", "X", "O", "ON", "OUT", "Q", "QN"];
const POWER_PINS: [&str; 12] =
    ["VDD", "VSS", "VCC", "GND", "VPWR", "VGND", "VPB", "VNB", "VNW", "VPW", "VDD!", "GND!"];

pub fn is_output_pin(pin: &str) -> bool {
    OUTPUT_PINS.iter().any(|known| known.eq_ignore_ascii_case(pin))
}

pub fn is_power_pin(pin: &str) -> bool {
    POWER_PINS.iter().any(|known| known.eq_ignore_ascii_case(pin))
}

/// The value of an undriven net that is named like a supply.
pub fn supply_value(net: &str) -> Option<bool> {
    match net.to_ascii_uppercase().trim_end_matches('!') {
        "GND" | "VSS" | "VGND" => Some(false),
        "VDD" | "VCC" | "VPWR" => Some(true),
        _ => None,
    }
}

/// Splits a name such as `sky130_fd_sc_hd__nor2_1` or `NOR2X1` into `nor` and `2`.
fn stem(cell: &str) -> Option<(String, String)> {
    let name = cell.rsplit("__").next()?.to_ascii_lowercase();
    let name = name.split('_').next()?;
    let is_strength =
        |rest: &str| rest.starts_with(|c: char| c.is_ascii_digit() || c == 'l' || c == 'p');
    let mut strengths = name
        .char_indices()
        .skip(2)
        .filter(|&(at, c)| (c == 'x' || c == 'd') && is_strength(&name[at + 1..]));
    // The d of "and2" is no drive strength.
    let name = strengths
        .find(|&(at, _)| !name[..=at].ends_with("and"))
        .map_or(name, |(at, _)| &name[..at]);
    let (letters, digits) =
        name.split_at(name.find(|c: char| c.is_ascii_digit()).unwrap_or(name.len()));
    digits.chars().all(|c| c.is_ascii_digit()).then(|| (letters.into(), digits.into()))
}

/// The function of a cell whose input pins, sorted by name, are `inputs`.
pub fn function(cell: &str, inputs: &[String]) -> Option<Function> {
    let (letters, digits) = stem(cell)?;
    let arity = inputs.len();
    let (combine, inverted): (fn(u32) -> Token, bool) = match letters.as_str() {
        "inv" | "not" | "clkinv" if arity == 1 => {
            return Some(Function::of_all(1, Token::And, true));
        }
        "buf" | "buff" | "clkbuf" if arity == 1 => {
            return Some(Function::of_all(1, Token::And, false));
        }
        "c" | "cgate" if arity == 2 => return Some(Function::muller(2)),
        "ao" | "aoi" => return two_level(&digits, inputs, Token::And, Token::Or, letters == "aoi"),
        "oa" | "oai" => return two_level(&digits, inputs, Token::Or, Token::And, letters == "oai"),
        "and" | "nand" => (Token::And, letters == "nand"),
        "or" | "nor" => (Token::Or, letters == "nor"),
        "xor" | "xnor" => (Token::Xor, letters == "xnor"),
        _ => return None,
    };
    (arity > 0 && (digits.is_empty() || digits.parse() == Ok(arity)))
        .then(|| Function::of_all(arity, combine, inverted))
}

/// Pins that share a first letter form a group, if that gives the sizes in `digits`. Otherwise they do in turn.
fn two_level(
    digits: &str,
    inputs: &[String],
    inner: fn(u32) -> Token,
    outer: fn(u32) -> Token,
    inverted: bool,
) -> Option<Function> {
    let mut sizes: Vec<u32> = digits.chars().filter_map(|digit| digit.to_digit(10)).collect();
    let by_letter: Vec<u32> = inputs
        .chunk_by(|a, b| a.chars().next() == b.chars().next())
        .map(|group| group.len() as u32)
        .collect();
    let sorted = |sizes: &[u32]| {
        sizes.iter().copied().collect::<std::collections::BinaryHeap<u32>>().into_sorted_vec()
    };
    if sorted(&by_letter) == sorted(&sizes) {
        sizes = by_letter;
    }
    if sizes.is_empty() || sizes.contains(&0) || sizes.iter().sum::<u32>() as usize != inputs.len()
    {
        return None;
    }
    let (mut program, mut next) = (Vec::new(), 0);
    for &size in &sizes {
        program.extend((next..next + size).map(Token::Pin).chain([inner(size)]));
        next += size;
    }
    program.push(outer(sizes.len() as u32));
    program.extend(inverted.then_some(Token::Not));
    Some(Function::new(inputs.len(), program))
}

#[cfg(test)]
mod tests {
    use super::*;
    use symtime_core::Kind;

    fn known(cell: &str, pins: &str) -> Option<Function> {
        function(cell, &pins.split(' ').map(String::from).collect::<Vec<_>>())
    }

    #[test]
    fn vendors_spell_one_cell_in_many_ways() {
        for cell in ["NOR2_X1", "sky130_fd_sc_hd__nor2_1", "NOR2X1", "NOR2xp33_ASAP7_75t_R", "nor2"]
        {
            assert_eq!(Kind::of(&known(cell, "A B").unwrap()), Kind::Nor2, "{cell}");
        }
        assert_eq!(Kind::of(&known("NAND2_X2", "A1 A2").unwrap()), Kind::Nand2);
        assert_eq!(Kind::of(&known("INVX1", "A").unwrap()), Kind::Inv);
    }

    #[test]
    fn pins_decide_the_groups_of_a_two_level_cell() {
        assert_eq!(known("AOI21_X1", "A B1 B2").unwrap().tables().unwrap()[0], 0b0001_0101);
        assert_eq!(known("AOI21X1", "A B C").unwrap().tables().unwrap()[0], 0b0000_0111);
    }

    #[test]
    fn a_lookalike_is_not_guessed() {
        assert!(known("sky130_fd_sc_hd__nor2b_1", "A B_N").is_none());
        assert!(known("NOR3_X1", "A1 A2").is_none());
    }
}
