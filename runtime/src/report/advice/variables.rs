//! Advice on a variable, from its type and from what the macro has seen of its uses.

use super::Tally;
use crate::site::{Frost, Frozen, Remark};

pub(super) const SEED: &str = "Seed one generator for each iteration, inside the loop, from the \
    iteration's number. That changes which numbers are drawn.";
pub(super) const BY_PARTS: &str = "If it is a collection, reach it by index or key, and not by a \
    scan or a method such as `sort`.";

/// How the names of some types start, the feature for them, its crate's version, and whether it is
/// on.
const FEATURES: [(&str, &str, &str, bool); 7] = [
    ("rand::", "rand", "0.10", cfg!(feature = "rand")),
    ("rand_", "rand", "0.10", cfg!(feature = "rand")),
    ("chacha20::", "rand", "0.10", cfg!(feature = "rand")),
    ("indexmap::", "indexmap", "2", cfg!(feature = "indexmap")),
    ("nalgebra::", "nalgebra", "0.35", cfg!(feature = "nalgebra")),
    ("ndarray::", "ndarray", "0.17", cfg!(feature = "ndarray")),
    (
        "petgraph::graph_impl::Graph",
        "petgraph",
        "0.8",
        cfg!(feature = "petgraph"),
    ),
];

const UNWRAP: &str = "Use the plain value in its place, and pass that by `&` or `&mut`.";
/// Parts of a type's name that keep it from tasks, what they are, and what to do.
const CULPRITS: [(&str, &str, &str); 7] = [
    (
        "alloc::rc::",
        "an `Rc`, which is not `Sync`",
        "Use an `Arc` or a reference.",
    ),
    ("core::cell::", "a cell, which is not `Sync`", UNWRAP),
    ("::Mutex<", "a lock, which cannot be rolled back", UNWRAP),
    ("::RwLock<", "a lock, which cannot be rolled back", UNWRAP),
    (
        "::atomic::",
        "an atomic, which cannot be rolled back",
        UNWRAP,
    ),
    (
        "::mpsc::",
        "a channel, which cannot be rolled back",
        "Use a Vec in the loop.",
    ),
    (
        "::ThreadRng",
        "the thread's generator, which is not `Sync`",
        SEED,
    ),
];

/// A type's name without its paths.
fn short(name: &str) -> String {
    let parts = name.split_inclusive(|c: char| "<>()[],;&+ ".contains(c));
    (parts.filter_map(|part| part.rsplit("::").next())).collect()
}

fn type_of(tally: &Tally, name: &str) -> &'static str {
    tally.types.get(name).map_or("_", |typed| typed.ty)
}

fn remarks(tally: &Tally, name: &str) -> impl Iterator<Item = Remark> {
    let own = tally.remarks.iter().filter(move |remark| remark.0 == name);
    own.map(|remark| remark.1)
}

/// The bounds that the type parameters in a variable's type lack.
pub(super) fn bounds(tally: &Tally, name: &str) -> Option<String> {
    let bounds = remarks(tally, name).filter_map(|remark| match remark {
        Remark::Lacks(bound) => Some(bound),
        _ => None,
    });
    let bounds = super::listed(bounds, "and");
    (!bounds.is_empty()).then(|| format!("Generic code is judged by its bounds: add {bounds}."))
}

fn feature(tally: &Tally, name: &str) -> Option<String> {
    let ty = type_of(tally, name);
    let (_, feature, version, _) = (FEATURES.iter()).find(|it| !it.3 && ty.starts_with(it.0))?;
    Some(format!(
        "Turn on Forerun's Cargo feature `{feature}`, which knows the type of `{name}` in \
        {feature} {version}."
    ))
}

fn generator(tally: &Tally, name: &str) -> Option<String> {
    let ty = type_of(tally, name).split('<').next()?;
    let is_generator = ty.starts_with("rand_") || ty.ends_with("Rng");
    is_generator.then(|| format!("`{name}` is a generator that cannot be stepped ahead. {SEED}"))
}

fn helper(tally: &Tally, name: &str) -> Option<String> {
    remarks(tally, name).find_map(|remark| match remark {
        Remark::Handed(function, line) => Some(format!(
            "The call of `{function}` on line {line} takes all of `{name}`, since it is in \
            another module. Mark `{function}` #[speculative(helper)], and only the parts that it \
            uses count."
        )),
        _ => None,
    })
}

/// Why more of a variable may be tracked than iterations use, if a cause is known.
pub(super) fn on_coarseness(tally: &Tally, name: &str) -> Option<String> {
    let inferred = |remark| match remark {
        Remark::Inferred(index, line) => Some(format!(
            "On line {line} a whole element of `{name}` is tracked, since no declaration shows \
            that the index `{index}` is a number. Write out its type, as in `let at: usize = \
            {index};`."
        )),
        _ => None,
    };
    (feature(tally, name).or_else(|| generator(tally, name)))
        .or_else(|| helper(tally, name))
        .or_else(|| remarks(tally, name).find_map(inferred))
}

pub(super) fn on_unshareable(tally: &Tally, name: &str) -> String {
    let (ty, is_sync) = (
        type_of(tally, name),
        tally.types.get(name).and_then(|it| it.is_sync),
    );
    let culprit = CULPRITS.iter().find(|culprit| ty.contains(culprit.0));
    let why = match (culprit, bounds(tally, name)) {
        (Some((_, what, remedy)), _) => format!("it holds {what}. {remedy}"),
        (_, Some(bounds)) if is_sync != Some(true) && bounds.contains("Sync") => {
            format!("it is not known to be `Sync`. {bounds}")
        }
        _ if ty.contains("dyn ") && !ty.contains("Sync") => {
            format!(
                "`{}` is not `Sync`. Add `+ Sync` to the `dyn` type.",
                short(ty)
            )
        }
        _ => {
            let unsynced = "is not `Sync`, as with an `Rc` or a cell inside it";
            let effects = "holds a lock, an atomic, a file or code with an effect";
            let fault = match is_sync {
                Some(false) => unsynced,
                Some(true) => effects,
                None => &format!("{unsynced}, or {effects}"),
            };
            format!(
                "`{}` {fault}. Hand the loop only the plain data in it.",
                short(ty)
            )
        }
    };
    format!("Tasks cannot use `{name}`: {why}")
}

pub(super) fn on_frozen(tally: &Tally, &Frozen { name, frost }: &Frozen) -> String {
    let ty = short(type_of(tally, name));
    let derive = |remark| match remark {
        Remark::Unclonable(own) => Some(format!("Derive `Clone` for `{own}`.")),
        _ => None,
    };
    let why = match frost {
        Frost::Borrowed => "it is borrowed while the site runs. Loop over indices instead.".into(),
        Frost::TooLarge => format!(
            "a write would copy more than 64 KiB of `{ty}` by way of the stack. Keep its large \
            arrays in Vecs."
        ),
        Frost::Unique => {
            let remedy = (bounds(tally, name).or_else(|| feature(tally, name)))
                .or_else(|| generator(tally, name))
                .or_else(|| remarks(tally, name).find_map(derive));
            let remedy = remedy.unwrap_or(
                "Make one inside each iteration, or keep what changes in a type that is.".into(),
            );
            let helper = helper(tally, name).map(|helper| format!(" Or else: {helper}"));
            format!(
                "`{ty}` is not known to be `Clone + Send`. {remedy}{}",
                helper.unwrap_or_default()
            )
        }
    };
    format!("Tasks cannot write `{name}`: {why}")
}
