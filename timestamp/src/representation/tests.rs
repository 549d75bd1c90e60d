//! The codes against the examples in the paper, and against the order of the strings they pack.

use super::arithmetic::Interval;
use super::path::{Path, PathCode};
use super::{Arithmetic, Coding, Exponential, Integer, Length, MovingHead, Need};

const FIGURE_3_2: [&str; 7] = ["", "0", "00", "01", "1", "10", "11"];

/// Creates the word for `turns` child by child, and checks that encoding the path gives the same.
fn walk<C: PathCode<Word: PartialEq>>(code: &C, turns: &str) -> Option<C::Word> {
    let word = turns.chars().try_fold(code.whole(), |word, turn| {
        code.children(word)
            .map(|(left, right)| if turn == '0' { left } else { right })
    })?;
    assert_eq!(code.encode(Path::parse(turns)), Some(word));
    assert_eq!(code.decode(word), Path::parse(turns));
    Some(word)
}

/// The greatest depth that `code` reaches by repeating one turn.
fn deepest<C: PathCode<Word: PartialEq>>(code: &C, turn: &str) -> usize {
    (1..)
        .take_while(|&depth| walk(code, &turn.repeat(depth)).is_some())
        .count()
}

#[test]
fn figure_3_2_integer_codes() {
    let code = Integer::with_width(3);
    assert_eq!(
        FIGURE_3_2.map(|turns| walk(&code, turns).unwrap().number),
        [0, 1, 2, 3, 4, 5, 6]
    );
    assert_eq!(walk(&code, "000"), None);
}

#[test]
fn figure_3_2_length_codes() {
    let code = Length::with_width(4);
    assert_eq!(
        FIGURE_3_2.map(|turns| walk(&code, turns).unwrap()),
        [0, 1, 2, 6, 9, 10, 14]
    );
    assert_eq!(walk(&code, "000"), None);
}

#[test]
fn the_exponential_example() {
    let word = walk(&Exponential::with_width(8), "000101").unwrap();
    assert_eq!(word.exponent, 3);
    assert_eq!(
        Integer::with_width(5).decode(word.mantissa),
        Path::parse("101")
    );
}

#[test]
fn the_exponential_code_goes_deeper_on_the_left() {
    // With a 3-bit exponent and a 4-turn mantissa: 2^3 + 4 levels, counting the root's.
    let code = Exponential::with_width(8);
    assert_eq!((deepest(&code, "0") + 1, deepest(&code, "1")), (8 + 4, 4));
}

#[test]
fn depths_at_common_widths() {
    let widths = [16, 32, 64];
    assert_eq!(
        widths.map(|bits| deepest(&Integer::with_width(bits), "1")),
        [15, 31, 63]
    );
    assert_eq!(
        widths.map(|bits| deepest(&Length::with_width(bits), "1")),
        [12, 27, 58]
    );
    assert_eq!(
        widths.map(|bits| deepest(&Exponential::with_width(bits), "1")),
        [11, 26, 57]
    );
    assert_eq!(
        widths.map(|bits| deepest(&Exponential::with_width(bits), "0")),
        [26, 57, 120]
    );
}

fn orders_all_its_strings<C: PathCode<Word: PartialEq>>() {
    for bits in 4..=8 {
        let code = C::with_width(bits);
        let (mut words, mut pending) = (Vec::new(), vec![String::new()]);
        while let Some(turns) = pending.pop() {
            if let Some(word) = walk(&code, &turns) {
                pending.extend([format!("{turns}0"), format!("{turns}1")]);
                words.push((turns, word));
            }
        }
        assert!((3..=1 << bits).contains(&words.len()));
        for (a, a_word) in &words {
            for (b, b_word) in &words {
                assert_eq!(
                    code.order(*a_word, *b_word),
                    a.cmp(b),
                    "{a} and {b} in {bits} bits"
                );
            }
        }
    }
}

#[test]
fn path_codes_are_in_lexicographic_order() {
    orders_all_its_strings::<Integer>();
    orders_all_its_strings::<Length>();
    orders_all_its_strings::<Exponential>();
}

fn interval(low: u64, high: u64) -> Interval {
    Interval { low, high }
}

#[test]
fn intervals_split_in_proportion() {
    let code = Arithmetic::new(4);
    assert_eq!(
        code.split(&code.whole(), 3, 4),
        Some((interval(0, 11), interval(12, 15)))
    );
    assert_eq!(code.split(&interval(15, 15), 1, 2), None);

    let code = Arithmetic::new(64);
    let halves = (interval(0, u64::MAX / 2), interval(1 << 63, u64::MAX));
    assert_eq!(code.split(&code.whole(), 1, 2), Some(halves));
}

#[test]
fn a_rescale_shifts_zeros_into_lower_bounds_and_ones_into_upper() {
    let code = Arithmetic::new(4);
    let spans = [
        interval(0b1100, 0b1101),
        interval(0b1110, 0b1110),
        interval(0b1111, 0b1111),
    ];
    let plan = code
        .plan(&spans[0], &spans[2], code.whole(), Need::Within)
        .unwrap();
    assert_eq!(
        spans.map(|span| code.apply(&plan, &span)),
        [
            interval(0b0000, 0b0111),
            interval(0b1000, 0b1011),
            interval(0b1100, 0b1111)
        ]
    );
}

#[test]
fn moving_the_head_widens_a_span_without_touching_it() {
    let mut code = MovingHead::new(4);
    // Timestamps 7 and 8 share no prefix.
    let (_, rest) = code.split(&code.whole(), 7, 16).unwrap();
    let (first, mut last) = code.split(&rest, 0, 1).unwrap();
    assert!(code.split(&first, 1, 2).is_none());

    let plan = code
        .plan(&first, &last, code.whole(), Need::Within)
        .unwrap();
    assert_eq!(plan.gain, 3);
    assert!(code.move_head(&plan, &mut last));
    let (left, right) = code.split(&first, 1, 2).unwrap();
    assert!(code.compare(&left, &right).is_lt() && code.compare(&right, &last).is_lt());
}
