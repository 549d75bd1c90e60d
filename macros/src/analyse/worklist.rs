//! Loops that take one item off a standard queue, and otherwise only add to it.
//!
//! Which item comes next is predicted, and checked against the real queue at commit.

use super::Analyser;
use super::plan::{Answer, Role, Subject, Supply, Variable};
use super::scan::{Access, Manner, Region, Scan};
use crate::tokens::is_in;
use crate::tree::{Kind, NodeId, Operator, Tree};

pub struct Worklist {
    pub variable: usize,
    pub is_front: bool,
    /// What an iteration asks of the queue, up to its `pop`.
    pub answers: Vec<(NodeId, Answer)>,
    pub pushes: Vec<NodeId>,
}

/// The `pop` that a node starts with, whatever happens.
fn leading_pop(tree: &Tree, id: NodeId) -> Option<NodeId> {
    match &tree[id].kind {
        Kind::Method(name, meaning) if is_in("pop pop_back pop_front", name) => {
            meaning.standard.as_ref().map(|_| id)
        }
        Kind::Binary(operator) if *operator != Operator::Lazy => None,
        Kind::Method(..)
        | Kind::Test(_)
        | Kind::Match
        | Kind::If
        | Kind::Try
        | Kind::Field(_)
        | Kind::Binary(_)
        | Kind::Let(_)
        | Kind::Statement(_)
        | Kind::Expansion => leading_pop(tree, *tree[id].kids.first()?),
        _ => None,
    }
}

/// What a method on the queue gives while the item is still in it, and the node that it stands for.
fn answer(tree: &Tree, call: NodeId, pop: &str) -> Option<(NodeId, Answer)> {
    tree.callee(call)?.standard.as_ref()?;
    let test = tree[call].parent;
    let is_zero = |kids: &[NodeId]| kids[0] == call && tree.own_text(kids[1]) == "0";
    Some(match (tree.callee_name(call)?, pop) {
        ("len", _)
            if matches!(tree[test].kind, Kind::Binary(_))
                && is_zero(&tree[test].kids)
                && is_in("> != ==", &tree.own_text(test)) =>
        {
            (test, Answer::Is(tree.own_text(test) != "=="))
        }
        ("is_empty", _) => (call, Answer::Is(false)),
        ("peek" | "last", "pop") | ("front", "pop_front") | ("back", "pop_back") => {
            (call, Answer::Peeked)
        }
        _ => return None,
    })
}

impl Analyser<'_> {
    pub(super) fn worklist(
        &self,
        region: &Region<'_>,
        scan: &Scan,
        variables: &[Variable],
    ) -> Option<Worklist> {
        let (tree, flow) = (&region.code.tree, &region.code.flow);
        let (body, conditions) = region.roots.split_last()?;
        let pop = conditions
            .iter()
            .chain(&tree[*body].kids)
            .find_map(|&line| leading_pop(tree, line))?;
        let (name, place) = (
            tree.callee_name(pop)?,
            &flow.use_at(tree[pop].kids[0])?.place,
        );
        let is_queue = |variable: &Variable| {
            let is_own = variable.role == Role::Object
                && variable.supply == Supply::Named
                && variable.subject == Subject::Itself;
            variable.path == place.path
                && place.rest.is_empty()
                && is_own
                && variable.ty.peeled().is_std("Vec VecDeque BinaryHeap")
        };
        let variable = variables.iter().position(is_queue)?;
        let skips = |node: NodeId| matches!(tree[node].kind, Kind::Continue(_));
        (scan.live.contains(&pop) && !(region.roots[0]..pop).any(skips)).then_some(())?;
        let mut worklist = Worklist {
            variable,
            is_front: name == "pop_front",
            answers: vec![(pop, Answer::Popped)],
            pushes: Vec::new(),
        };
        let is_direct = |access: &Access| {
            !access.is_part && access.place.path == place.path && access.place.rest.is_empty()
        };
        for access in scan
            .accesses
            .iter()
            .filter(|access| place.path.contains(&access.place.path))
        {
            let node = flow.uses[access.at].node;
            let call = Some(tree[node].parent)
                .filter(|&call| tree[call].kids[0] == node && is_direct(access))?;
            let is_push = access.manner == Manner::Update
                && scan.cuts.get(&call).is_some_and(|cut| cut.effect.is_none());
            match tree.callee_name(call)? {
                _ if call == pop => {}
                _ if call < pop => worklist.answers.push(answer(tree, call, name)?),
                "push" | "push_back" | "push_front" | "extend"
                    if is_push && tree.callee(call)?.standard.is_some() =>
                {
                    worklist.pushes.push(call)
                }
                _ => return None,
            }
        }
        Some(worklist)
    }
}
