//! Searching, coding and parsing text.

use crate::common::{agreed, twins};
use crate::letters;

fn occurrences(text: &str, pattern: &str) -> Vec<usize> {
    let starts = (0..text.len()).filter(|&at| text[at..].starts_with(pattern));
    starts.collect()
}

twins!(
    mod kmp {
        #[speculative]
        pub fn find_all(text: impl AsRef<[u8]>, pattern: &[u8]) -> Vec<usize> {
            let mut fail = vec![0; pattern.len()];
            let mut k = 0;
            for i in 1..pattern.len() {
                while k > 0 && pattern[i] != pattern[k] {
                    k = fail[k - 1];
                }
                if pattern[i] == pattern[k] {
                    k += 1;
                }
                fail[i] = k;
            }
            let mut hits = vec![];
            k = 0;
            for (i, &byte) in text.as_ref().iter().enumerate() {
                while k > 0 && pattern.get(k) != Some(&byte) {
                    k = fail[k - 1];
                }
                k += usize::from(pattern[k] == byte);
                if k == pattern.len() {
                    hits.push(i + 1 - k);
                }
            }
            hits
        }
    }
);

#[test]
fn knuth_morris_pratt() {
    let text = letters(150, "ab") + "abaabaab";
    assert_eq!(
        agreed!(kmp, find_all(&text, b"abaab")),
        occurrences(&text, "abaab")
    );
}

twins!(
    mod rabin_karp {
        use std::num::Wrapping;

        #[speculative]
        pub fn search(text: &str, pattern: &str) -> impl Iterator<Item = usize> + use<> {
            const BASE: Wrapping<u32> = Wrapping(257);
            let digit = |byte: u8| Wrapping(u32::from(byte));
            let m = pattern.len();
            let [mut wanted, mut hash, mut power] = [0, 0, 1].map(Wrapping);
            for byte in pattern.bytes() {
                wanted = wanted * BASE + digit(byte);
                power *= BASE;
            }
            let mut found = Vec::new();
            for (end, byte) in (1..).zip(text.bytes()) {
                hash *= BASE;
                hash += digit(byte);
                if end > m {
                    hash -= power * digit(text.as_bytes()[end - m - 1]);
                }
                if hash == wanted && text[..end].ends_with(pattern) {
                    found.push(end - m);
                }
            }
            found.into_iter()
        }
    }
);

#[test]
fn rabin_karp() {
    let text = letters(150, "abc") + "cab";
    let found = agreed!(rabin_karp, Vec::from_iter(search(&text, "cab")));
    assert_eq!(found, occurrences(&text, "cab"));
}

twins!(
    mod palindrome {
        #[speculative]
        pub fn longest(s: &str) -> &str {
            let bytes = s.as_bytes();
            let mut best = "";
            'centres: for centre in 0..2 * s.len() {
                let mut span = centre.div_ceil(2)..centre / 2 + 1;
                while let Some(piece) = s.get(span.clone()) {
                    if !piece.is_empty() && bytes[span.start] != bytes[span.end - 1] {
                        continue 'centres;
                    }
                    if piece.len() > best.len() {
                        best = piece;
                    }
                    span = span.start.wrapping_sub(1)..span.end + 1;
                }
            }
            best
        }
    }
);

#[test]
fn longest_palindrome() {
    let text = format!(
        "{}neveroddoreven{}",
        letters(40, "abcfghijk"),
        letters(30, "pqstuw")
    );
    assert_eq!(agreed!(palindrome, longest(&text)), "neveroddoreven");
}

twins!(
    mod lzw {
        use std::collections::HashMap;

        #[speculative]
        pub fn compress(input: &str) -> Vec<usize> {
            let mut codes: HashMap<String, usize> =
                ('a'..='z').map(String::from).zip(0..).collect();
            let mut word = String::new();
            let mut output = Vec::new();
            for c in input.chars() {
                let longer = format!("{word}{c}");
                if codes.contains_key(longer.as_str()) {
                    word = longer;
                } else {
                    output.push(codes[&word]);
                    codes.insert(longer, codes.len());
                    word = c.to_string();
                }
            }
            output.extend(codes.get(&word));
            output
        }

        #[speculative]
        pub fn expand(codes: &[usize]) -> String {
            let mut words: Vec<String> = ('a'..='z').map(String::from).collect();
            let mut last: Option<String> = None;
            let mut text = String::new();
            for &code in codes {
                if let Some(mut new) = last.take() {
                    let first = words.get(code).unwrap_or(&new).chars().next();
                    new.extend(first);
                    words.push(new);
                }
                text += last.insert(words[code].clone());
            }
            text
        }
    }
);

#[test]
fn lempel_ziv_welch() {
    let text = letters(200, "aab");
    let codes = agreed!(lzw, compress(&text));
    assert!(codes.len() < text.len() / 2);
    assert_eq!(agreed!(lzw, expand(&codes)), text);
}

twins!(
    mod huffman {
        use std::cmp::Reverse;
        use std::collections::{BTreeMap, BinaryHeap};

        #[derive(PartialEq, Eq, PartialOrd, Ord)]
        enum Tree {
            Leaf(char),
            Fork(Box<Tree>, Box<Tree>),
        }

        #[speculative]
        pub fn code_book(text: &str) -> BTreeMap<char, String> {
            let mut counts = BTreeMap::new();
            for c in text.chars() {
                counts.entry(c).and_modify(|n| *n += 1).or_insert(1u32);
            }
            let mut forest: BinaryHeap<_> = counts
                .into_iter()
                .map(|(c, n)| Reverse((n, Tree::Leaf(c))))
                .collect();
            while forest.len() > 1 {
                let Reverse((m, a)) = forest.pop().unwrap();
                let Reverse((n, b)) = forest.pop().unwrap();
                forest.push(Reverse((m + n, Tree::Fork(a.into(), b.into()))));
            }
            let mut book = BTreeMap::new();
            let mut todo: Vec<_> = forest
                .iter()
                .map(|root| (&root.0.1, String::new()))
                .collect();
            while let Some((tree, code)) = todo.pop() {
                match *tree {
                    Tree::Leaf(c) => drop(book.insert(c, code)),
                    Tree::Fork(ref zero, ref one) => {
                        todo.push((zero, code.clone() + "0"));
                        todo.push((one, code + "1"));
                    }
                }
            }
            book
        }
    }
);

#[test]
fn huffman_coding() {
    let counts = [
        ("a", 45),
        ("b", 13),
        ("c", 12),
        ("d", 16),
        ("e", 9),
        ("f", 5),
    ];
    let text = counts.map(|(letter, count)| letter.repeat(count)).concat();
    let book = agreed!(huffman, code_book(&text));
    assert_eq!(text.chars().map(|c| book[&c].len()).sum::<usize>(), 224);
}

twins!(
    mod rpn {
        use std::error::Error;

        #[speculative]
        pub fn evaluate(program: &str) -> Result<i64, Box<dyn Error>> {
            let mut stack: Vec<i64> = Vec::new();
            macro_rules! pop {
                () => {
                    stack.pop().ok_or("the stack is empty")?
                };
            }
            for token in program.split_whitespace() {
                let value = match token {
                    "+" => pop!() + pop!(),
                    "*" => pop!() * pop!(),
                    "/" => {
                        let divisor = pop!();
                        pop!().checked_div(divisor).ok_or("division by zero")?
                    }
                    number => number.parse()?,
                };
                stack.push(value);
            }
            Ok(pop!())
        }
    }
);

#[test]
fn reverse_polish_calculator() {
    let sum = format!("0{}", " 3 4 * 2 / +".repeat(12));
    assert_eq!(agreed!(rpn, evaluate(&sum)).unwrap(), 72);
    for (ending, cause) in [("+ 1", "empty"), ("0 / x", "zero"), ("x +", "digit")] {
        let error = agreed!(rpn, evaluate(&format!("{sum} {ending}"))).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

twins!(
    mod wrap {
        use std::io::{self, BufRead, Write};

        #[speculative]
        pub fn fill<R: BufRead, W: Write>(input: R, out: &mut W, width: usize) -> io::Result<u32> {
            let mut lines = 0;
            let mut pending = String::new();
            for line in input.lines() {
                for word in line?.split(' ').filter(|word| !word.is_empty()) {
                    if pending.len() + word.len() > width {
                        lines += 1;
                        writeln!(out, "{lines:>2} {:width$}|", pending.trim_end())?;
                        pending.clear();
                    }
                    pending.push_str(word);
                    pending.push(' ');
                }
            }
            write!(out, "{pending}").map(|()| lines)
        }
    }
);

#[test]
fn word_wrap() {
    let text = "one two three\n".repeat(20);
    let (lines, page) = agreed!(wrap, {
        let mut page = Vec::new();
        (fill(text.as_bytes(), &mut page, 18), page)
    });
    assert!(page.starts_with(b" 1 one two three one |\n 2 two three one two |\n"));
    // Of the 60 words, two lines take four each, the others take three, and one is left over.
    assert_eq!(lines.unwrap(), 2 + 51 / 3);
    let (full, _) = agreed!(wrap, {
        let mut page = [0; 100];
        (fill(text.as_bytes(), &mut &mut page[..], 18), page)
    });
    assert_eq!(full.unwrap_err().kind(), std::io::ErrorKind::WriteZero);
}
