//! Loops that are more than one `for` or `while`: nests, iterator chains and lines of input.

use crate::topic::Variable;

/// Three levels without marks, so that any of them may be the site.
pub const NESTS: &[&str] = &[
    "for top in 0..#nu64 { for mid in 0..#nu64 { for low in 0..#Nu64 { let #V = top * 999 + mid * 99 + low; #L } } }",
    "'top: for top in 0..#Nu64 { let #V = top; #S 'mid: for mid in 0..#nu64 { for low in 0..#nu64 { let #V = mix(top * 99 + mid * 9 + low); if #v % 13 == 0 { continue 'mid; } #J if #v % 17 == 0 { continue 'top; } if #v % 301 == 0 { break 'top; } } } }",
    "'top: for top in 0..#nu64 { 'mid: for mid in 0..#Nu64 { for low in 0..mid % 7 { let #V = mix(top * 999 + mid * 9 + low); #J if #v % 37 == 0 { break 'mid; } if #v % 43 == 0 { continue 'top; } } let #V = top + mid; #S } cells[2] ^= top; }",
    "let mut top = 0u64; 'top: while top < #n { top += 1; let mut mid = 0u64; let found = 'mid: loop { mid += 1; if mid > 4 { break 0; } for low in 0..#Nu64 { let #V = mix(top * 999 + mid * 99 + low); #J if #v % 59 == 0 { break 'mid #v; } if #v % 211 == 0 { continue 'top; } } }; cells[at(top, 64)] ^= found; }",
    "for top in 0..#nu64 { let mut sum = 0; 'mid: for mid in 0..#nu64 { let mut part = [top; 3]; for low in 0..#Nu64 { let #V = mix(mid * 99 + low) ^ top; #J part[at(low, 3)] ^= #e; sum += #v % 9; if #v % 47 == 0 { continue 'mid; } } cells[at(mid, 64)] ^= digest(&part); } cells[at(top, 64)] ^= sum; }",
];

/// Each has a loop in a closure, or calls `churn`, which has one. Only one closure of a chain
/// touches the state, since two could not both borrow it.
pub const CHAINS: &[&str] = &[
    "(0..#Nu64).for_each(|#V| { #K cells[at(#v, 64)] ^= churn(#e); });",
    "let items = cells[..#N].to_vec(); items.iter().enumerate().for_each(|(place, &#V)| { if #v % 7 == 0 { return; } #K for k in 0..2 { cells[place + k] /= 2; } });",
    "let mut items = vec![3u64; #N]; items.iter_mut().zip(0u64..).for_each(|(item, #V)| { #K *item = churn(#e); }); cells[0] ^= digest(&items);",
    "(0..#Nu64).try_for_each(|#V| -> Result<(), Error> { #T check(churn(#e))?; Ok(()) })?;",
    "let end = (0..#Nu64).try_for_each(|#V| { #K let x = churn(#e); (x % 41 > 0).then_some(()) }); cells[0] ^= u64::from(end.is_some());",
    "let total = (0..#Nu64).fold(1, |before, #V| { #K mix(before ^ churn(#e)) }); cells[0] ^= total;",
    "let total = (0..#Nu64).map(churn).fold(Vec::new(), |mut all, #V| { #K all.push(churn(#e)); all }); cells[0] ^= digest(&total);",
    "let total = (0..#Nu64).try_fold(0u64, |before, #V| { #T Ok::<_, Error>(before + check(churn(#e))?) }); cells[0] ^= total.map_or(1, mix);",
    "let total: u64 = (0..#Nu64).map(|#V| { #K churn(#e) }).sum(); cells[0] ^= mix(total);",
    "let total = (0..#Nu64).filter(|x| x % 5 > 0).map(|#V| { #K churn(#e) as f64 / 7.0 }).sum::<f64>(); println!(\"{total:?}\");",
    "let total: u64 = (0..#Nu64).map(|#V| { #K 1 + churn(#e) % 2 }).product(); cells[0] ^= mix(total);",
    "let out: Vec<u64> = (0..#Nu64).map(|#V| { #K churn(#e) }).collect(); cells[0] ^= digest(&out);",
    "let mut calls = 0; let out: Vec<u64> = (0..#Nu64).filter(|&#V| { #K churn(#e) % 3 > 0 }).map(|x| { calls += 1; x + calls }).collect(); cells[0] ^= digest(&out) ^ calls;",
    "let items: Vec<Token> = (0..#N).map(Token::new).collect(); let out: Vec<Token> = items.into_iter().filter_map(|token| { let #V = token.0; #K (churn(#e) % 3 > 0).then_some(token) }).collect(); println!(\"{out:?}\");",
    "let out = (0..#Nu64).rev().map(|#V| { #K (churn(#e) % 9, #v) }).collect::<BTreeMap<_, _>>(); println!(\"{out:?}\");",
    "let out = (0..#Nu64).map(|#V| { #T check(churn(#e)) }).collect::<Result<Vec<_>, Error>>()?; cells[0] ^= digest(&out);",
    "let out: Result<Vec<u64>, Error> = (0..#Nu64).filter_map(|#V| { #K let x = churn(#e); (x % 4 > 0).then(|| check(x)) }).collect(); println!(\"{out:?}\");",
    "let out: Option<VecDeque<u64>> = (0..#Nu64).map(|#V| { #K check(churn(#e)).ok() }).collect(); println!(\"{out:?}\");",
    "let mut out: Vec<u64> = vec![1]; out.extend((0..#Nu64).map(|#V| { #K churn(#e) })); cells[0] ^= digest(&out);",
    "let mut out: BTreeSet<u64> = BTreeSet::new(); out.extend((0..#Nu64).filter_map(|#V| { #K check(churn(#e)).ok() })); println!(\"{out:?}\");",
];

/// What `LINES` read. No other template mentions it.
pub const READERS: &[Variable] = &[READER, READER.lent("impl BufRead")];

const READER: Variable =
    Variable::new("reader", "BufReader<Cursor<Vec<u8>>>", "input(SEED)").shown("unread(&mut @)");

pub const LINES: &[&str] = &[
    "#M for line in $&reader.lines() { let line = line?; let #V = number(&line); #L }",
    "#M for line in $&reader.lines() { let #V = number(&line?); #L if #v % 31 == 0 { break; } }",
    "#M for (place, line) in $&reader.lines().enumerate().skip(1) { let #V = number(line?.trim()) ^ place as u64; #L }",
    "#M for line in $&reader.lines().map_while(Result::ok) { let #V = number(&line); #L }",
    "#M for line in $&reader.lines().map_while(Result::ok).filter(|line| !line.is_empty()) { let #V = number(&line); #L }",
    "#M for (place, line) in $&reader.lines().enumerate() { let #V = number(&line?) ^ place as u64; #L }",
    "#M for line in $reader.by_ref().lines() { let Ok(line) = line else { continue }; let #V = number(&line); #L }",
];
