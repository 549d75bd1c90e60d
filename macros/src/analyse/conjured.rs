//! The crate's trait functions that a call picks by the type of its result, such as `Default`'s.

use super::Effects;
use super::capacity::may_be_same;
use crate::index::{FunctionId, Ty, is_primitive};
use crate::tokens::{is_in, words};
use crate::tree::{Kind, NodeId, Tree};

/// Names of functions and methods, and the trait functions that they may call to make a result.
const MAKERS: [(&str, &str); 5] = [
    (
        "default or_default unwrap_or_default get_or_insert_default take",
        "default",
    ),
    ("from into try_from try_into", "from into try_from try_into"),
    ("parse from_str", "from_str"),
    (
        "collect from_iter unzip partition",
        "from_iter extend default",
    ),
    ("sum product", "sum product"),
];

fn is_open(ty: &Ty) -> bool {
    ty.has(&|part| part.is_unknown() || matches!(part, Ty::Param(_)))
}

/// The type of a node, or else the one that is written for it.
fn wanted(tree: &Tree, id: NodeId) -> &Ty {
    let parent = &tree[tree[id].parent];
    match &parent.kind {
        _ if !is_open(&tree[id].ty) => &tree[id].ty,
        Kind::Try => wanted(tree, tree[id].parent),
        Kind::Method(name, meaning) if let Some(known) = &meaning.standard => {
            match parent.kids[0] == id {
                true if is_in("unwrap expect", name) => wanted(tree, tree[id].parent),
                false if known.owner == Ty::Scalar && !name.starts_with("then") => &known.owner,
                _ => &tree[id].ty,
            }
        }
        Kind::Let(pattern) if pattern.is_name => &tree.locals[pattern.binds[0]].ty,
        // The value is one of its fields, or the rest of them.
        Kind::Struct => &parent.ty,
        Kind::Assign => &tree[parent.kids[0]].ty,
        _ => &tree[id].ty,
    }
}

impl Effects {
    /// What the node may call, although none of its operands shows it.
    pub(super) fn conjured(&self, tree: &Tree, id: NodeId) -> Vec<FunctionId> {
        let (node, index, unknown) = (&tree[id], &self.index, Ty::UNKNOWN);
        let last_name = |path: NodeId| {
            let is_maker = |word: &String| MAKERS.iter().any(|maker| is_in(maker.0, word));
            words(&tree.source(path)).into_iter().rfind(is_maker)
        };
        let only_argument = || match tree.arguments(id) {
            [only] => tree[*only].ty.clone(),
            _ => Ty::UNKNOWN,
        };
        let is_called =
            matches!(tree[node.parent].kind, Kind::Call) && tree[node.parent].kids[0] == id;
        let (name, result, source) = match (&node.kind, tree.callee(id)) {
            (_, Some(meaning)) if meaning.is_exact || matches!(node.ty, Ty::Iter(_)) => {
                return Vec::new();
            }
            (Kind::Method(name, _), _) => (
                Some(name.clone()).filter(|name| name != "take" || node.kids.len() == 1),
                wanted(tree, id),
                only_argument(),
            ),
            (Kind::Call, Some(_)) => (last_name(node.kids[0]), wanted(tree, id), only_argument()),
            (Kind::Item(meaning), _) if !is_called && !meaning.is_exact => {
                (last_name(id), &unknown, Ty::UNKNOWN)
            }
            (Kind::Try, _) => {
                let (given, is_own) = (&tree[node.kids[0]].ty, tree.closure_of(id) == 0);
                let error = if given.is_std("Result") {
                    given.part(1)
                } else {
                    Ty::UNKNOWN
                };
                (
                    Some("from".into()).filter(|_| !given.is_std("Option")),
                    if is_own {
                        &tree.signature.output
                    } else {
                        &unknown
                    },
                    error,
                )
            }
            _ => return Vec::new(),
        };
        let Some((_, made)) =
            name.and_then(|name| MAKERS.into_iter().find(|maker| is_in(maker.0, &name)))
        else {
            return Vec::new();
        };
        // A standard parse of a number makes nothing of the crate's.
        let text = tree.own_text(id);
        let parsed = text
            .strip_prefix(".parse::<")
            .and_then(|rest| rest.strip_suffix(">()"));
        let is_open = is_open(result) && !parsed.is_some_and(is_primitive);
        // A collection starts from its default only where it is then extended.
        let can_start = |function: FunctionId| {
            let owner = index.signature(function).names.owner.clone();
            made == "default"
                || index.functions[function].name != "default"
                || owner.is_some_and(|owner| index.implements(&owner, "Extend"))
        };
        let own = self.nature(result, false, true).implicit;
        let fits = |function: &FunctionId| {
            let takes = |input: &Ty| !made.contains("into") || may_be_same(input, &source);
            index
                .impl_of(*function)
                .is_some_and(|it| it.trait_path.is_some())
                && (is_open || own.contains(function))
                && can_start(*function)
                && index.signature(*function).inputs.iter().all(takes)
        };
        made.split(' ')
            .flat_map(|name| index.named(name))
            .filter(fits)
            .collect()
    }
}
