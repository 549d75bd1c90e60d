//! The rules of a `macro_rules!`: matching a call, and transcribing what it comes to.

use proc_macro2::{Delimiter, Group, Ident, Spacing, TokenStream, TokenTree};
use std::collections::HashMap;
use std::rc::Rc;
use syn::parse::{ParseStream, Parser};

/// A piece of either side of a rule.
enum Piece {
    Token(TokenTree),
    Group(Delimiter, Vec<Piece>),
    /// A name, and on the left side its kind.
    Fragment(String, String),
    /// What is repeated, its separator, and whether it may not be left out.
    Repetition(Vec<Piece>, Vec<Piece>, bool),
}

#[derive(Clone)]
enum Capture {
    One(TokenStream),
    Many(Rc<[Capture]>),
}

type Captures = HashMap<String, Capture>;

pub struct Rules(Vec<(Vec<Piece>, Vec<Piece>)>);

fn trees(tokens: TokenStream) -> Vec<TokenTree> {
    tokens.into_iter().collect()
}

fn is_punct(tree: &TokenTree, any_of: &str) -> bool {
    matches!(tree, TokenTree::Punct(punct) if any_of.contains(punct.as_char()))
}

fn parse(tokens: TokenStream, is_left: bool) -> Option<Vec<Piece>> {
    let (mut tokens, mut pieces) = (tokens.into_iter(), Vec::new());
    while let Some(tree) = tokens.next() {
        pieces.push(match tree {
            TokenTree::Group(group) => {
                Piece::Group(group.delimiter(), parse(group.stream(), is_left)?)
            }
            tree if !is_punct(&tree, "$") => Piece::Token(tree),
            _ => match tokens.next()? {
                TokenTree::Ident(name) if name == "crate" => Piece::Token(name.into()),
                TokenTree::Ident(name) if is_left => {
                    Piece::Fragment(name.to_string(), tokens.nth(1)?.to_string())
                }
                TokenTree::Ident(name) => Piece::Fragment(name.to_string(), String::new()),
                TokenTree::Group(group) => {
                    let mut separator = Vec::new();
                    let mut operator = tokens.next()?;
                    // In `$(..)+*`, the first sign is the separator.
                    while !is_punct(&operator, "*+?")
                        || separator.is_empty()
                            && tokens
                                .clone()
                                .next()
                                .is_some_and(|next| is_punct(&next, "*+"))
                    {
                        separator.push(Piece::Token(std::mem::replace(
                            &mut operator,
                            tokens.next()?,
                        )));
                    }
                    Piece::Repetition(
                        parse(group.stream(), is_left)?,
                        separator,
                        is_punct(&operator, "+"),
                    )
                }
                _ => return None,
            },
        });
    }
    Some(pieces)
}

fn names(pieces: &[Piece]) -> Vec<&String> {
    let mut found = Vec::new();
    for piece in pieces {
        match piece {
            Piece::Token(_) => {}
            Piece::Fragment(name, _) => found.push(name),
            Piece::Group(_, inner) | Piece::Repetition(inner, ..) => found.extend(names(inner)),
        }
    }
    found
}

/// How many trees at the start of `input` the compiler takes for one token.
fn operator_length(input: &[TokenTree]) -> usize {
    const OPERATORS: &str =
        "<<= >>= ... ..= :: -> => == != <= >= && || += -= *= /= %= ^= &= |= << >> ..";
    let mut text = String::new();
    for tree in input.iter().take(3) {
        let TokenTree::Punct(sign) = tree else { break };
        text.push(sign.as_char());
        if sign.spacing() == Spacing::Alone {
            break;
        }
    }
    let longest = OPERATORS.split(' ').find(|known| text.starts_with(known));
    longest.map_or(1, str::len)
}

/// How many trees at the start of `input` make a fragment of this kind.
fn fragment_length(kind: &str, input: &[TokenTree]) -> Option<usize> {
    match (kind, input.first()?) {
        ("tt", TokenTree::Punct(sign)) if sign.as_char() == '\'' => return Some(2),
        ("tt", _) => return Some(operator_length(input)),
        ("ident", first) => {
            return matches!(first, TokenTree::Ident(name) if name != "_").then_some(1);
        }
        _ => {}
    }
    let parser = |stream: ParseStream<'_>| {
        match kind {
            "expr" => drop(stream.parse::<syn::Expr>()?),
            "ty" => drop(stream.parse::<syn::Type>()?),
            "literal" => drop(stream.parse::<syn::Lit>()?),
            "block" => drop(stream.parse::<syn::Block>()?),
            "path" => drop(stream.parse::<syn::Path>()?),
            "lifetime" => drop(stream.parse::<syn::Lifetime>()?),
            "item" => drop(stream.parse::<syn::Item>()?),
            "meta" => drop(stream.parse::<syn::Meta>()?),
            "vis" => drop(stream.parse::<syn::Visibility>()?),
            "pat_param" => drop(syn::Pat::parse_single(stream)?),
            _ => drop(syn::Pat::parse_multi(stream)?),
        }
        Ok(input.len() - trees(stream.parse()?).len())
    };
    parser.parse2(input.iter().cloned().collect()).ok()
}

/// Whether an expression keeps its meaning wherever it is put, without parentheses.
fn is_atom(expression: &TokenStream) -> bool {
    use syn::Expr::{Call, Field, Index, Lit, Macro, MethodCall, Paren, Path};
    matches!(
        syn::parse2(expression.clone()),
        Ok(Call(_) | Field(_) | Index(_) | Lit(_) | Macro(_) | MethodCall(_) | Paren(_) | Path(_))
    )
}

/// What is left of `input` after a match of `pieces`.
fn take<'a>(
    pieces: &[Piece],
    mut input: &'a [TokenTree],
    captures: &mut Captures,
) -> Option<&'a [TokenTree]> {
    for piece in pieces {
        input = match (piece, input) {
            (Piece::Token(_), [TokenTree::Group(_), ..]) => return None,
            (Piece::Token(token), [first, rest @ ..]) if token.to_string() == first.to_string() => {
                rest
            }
            (Piece::Group(delimiter, inner), [TokenTree::Group(group), rest @ ..])
                if group.delimiter() == *delimiter =>
            {
                take(inner, &trees(group.stream()), captures)?
                    .is_empty()
                    .then_some(rest)?
            }
            (Piece::Fragment(name, kind), _) => {
                let (taken, rest) = input.split_at(fragment_length(kind, input)?);
                let mut tokens: TokenStream = taken.iter().cloned().collect();
                if kind == "expr" && !is_atom(&tokens) {
                    tokens = TokenTree::from(Group::new(Delimiter::Parenthesis, tokens)).into();
                }
                // An inner macro must take it for one token that matches no other.
                if matches!(&**kind, "expr" | "literal") {
                    tokens = TokenTree::from(Group::new(Delimiter::None, tokens)).into();
                }
                captures.insert(name.clone(), Capture::One(tokens));
                rest
            }
            (Piece::Repetition(inner, separator, is_required), _) => {
                let (mut rounds, mut next) = (Vec::new(), Some(input));
                let mut round = Captures::new();
                while let Some(start) = next
                    && let Some(rest) =
                        take(inner, start, &mut round).filter(|rest| rest.len() < start.len())
                {
                    rounds.push(std::mem::take(&mut round));
                    (input, next) = (rest, take(separator, rest, &mut round));
                }
                for name in names(inner) {
                    let all = rounds.iter_mut().filter_map(|round| round.remove(name));
                    captures.insert(name.clone(), Capture::Many(all.collect()));
                }
                (!(*is_required && rounds.is_empty())).then_some(input)?
            }
            _ => return None,
        };
    }
    Some(input)
}

fn write(
    pieces: &[Piece],
    captures: &Captures,
    own: &impl Fn(&TokenTree) -> TokenTree,
) -> Option<TokenStream> {
    let mut output = TokenStream::new();
    for piece in pieces {
        match piece {
            Piece::Token(token) => output.extend([own(token)]),
            Piece::Group(delimiter, inner) => {
                output.extend([TokenTree::from(Group::new(
                    *delimiter,
                    write(inner, captures, own)?,
                ))]);
            }
            Piece::Fragment(name, _) => match captures.get(name)? {
                Capture::One(tokens) => output.extend(tokens.clone()),
                Capture::Many(_) => return None,
            },
            Piece::Repetition(inner, separator, _) => {
                let lists: Vec<_> = (names(inner).into_iter())
                    .filter_map(|name| match captures.get(name)? {
                        Capture::Many(list) => Some((name, list)),
                        Capture::One(_) => None,
                    })
                    .collect();
                for n in 0..lists.first()?.1.len() {
                    let mut round = captures.clone();
                    for (name, list) in &lists {
                        round.insert((*name).clone(), list.get(n)?.clone());
                    }
                    if n > 0 {
                        output.extend(write(separator, captures, own)?);
                    }
                    output.extend(write(inner, &round, own)?);
                }
            }
        }
    }
    Some(output)
}

/// Whether every fragment is of a kind that can be matched here.
fn is_understood(pieces: &[Piece]) -> bool {
    pieces.iter().all(|piece| match piece {
        Piece::Token(_) => true,
        Piece::Group(_, inner) | Piece::Repetition(inner, ..) => is_understood(inner),
        Piece::Fragment(_, kind) => kind != "stmt" && kind != "expr_2021",
    })
}

fn words(pieces: &[Piece], found: &mut Vec<Ident>) {
    for piece in pieces {
        match piece {
            Piece::Token(TokenTree::Ident(word)) => found.push(word.clone()),
            Piece::Group(_, inner) | Piece::Repetition(inner, ..) => words(inner, found),
            _ => {}
        }
    }
}

impl Rules {
    pub fn parse(rules: TokenStream) -> Option<Self> {
        let rule = |rule: &[TokenTree]| match rule {
            [TokenTree::Group(left), _, _, TokenTree::Group(right), ..] => Some((
                parse(left.stream(), true).filter(|left| is_understood(left))?,
                parse(right.stream(), false)?,
            )),
            _ => None,
        };
        trees(rules)
            .chunks(5)
            .map(rule)
            .collect::<Option<_>>()
            .map(Self)
    }

    /// The words that the macro adds to what it is given.
    pub fn words(&self) -> Vec<Ident> {
        let mut found = Vec::new();
        self.0
            .iter()
            .for_each(|(_, right)| words(right, &mut found));
        found
    }

    /// What a call comes to. The macro's own tokens go through `own`.
    pub fn apply(
        &self,
        input: TokenStream,
        own: &impl Fn(&TokenTree) -> TokenTree,
    ) -> Option<TokenStream> {
        let (input, mut captures) = (trees(input), Captures::new());
        let mut rules = self.0.iter();
        let (_, right) = rules
            .find(|(left, _)| take(left, &input, &mut captures).is_some_and(<[_]>::is_empty))?;
        write(right, &captures, own)
    }
}
