//! Whether a loop's iterator can run ahead of it.

use super::Analyser;
use super::flow::{Loan, closures};
use super::plan::{Items, Subject};
use super::scan::{Region, Scan};
use crate::index::Ty;
use crate::tokens::is_in;
use crate::tree::{Kind, NodeId, Operator, Tree, item_of};

/// Whether the code is known not to panic.
pub(super) fn is_total(tree: &Tree, id: NodeId) -> bool {
    tree.within(id).all(|inner| {
        let kids = &tree[inner].kids;
        let is_scalar = kids.iter().all(|&kid| *tree[kid].ty.peeled() == Ty::Scalar);
        match &tree[inner].kind {
            Kind::Closure(..)
            | Kind::Local(_)
            | Kind::Literal
            | Kind::Field(_)
            | Kind::Deref
            | Kind::Borrow(_)
            | Kind::Tuple
            | Kind::Cast => true,
            Kind::Binary(Operator::Arithmetic) => {
                is_scalar
                    && is_in("% /", &tree.own_text(inner))
                    && matches!(tree[kids[1]].kind, Kind::Literal)
            }
            Kind::Binary(_) => is_scalar,
            Kind::Unary => is_scalar && tree.own_text(inner) == "!",
            Kind::Method(name, meaning) => {
                meaning.standard.is_some()
                    && is_in(
                        "len is_empty is_some is_none iter iter_mut as_ref as_mut",
                        name,
                    )
            }
            _ => false,
        }
    })
}

/// The nodes whose code an iterator may run as it is advanced.
fn feeders(tree: &Tree, id: NodeId, found: &mut Vec<NodeId>) {
    let ty = tree[id].ty.peeled();
    if ty.is_collection()
        || matches!(ty, Ty::Scalar | Ty::Str)
        || matches!(tree[id].kind, Kind::Range)
    {
        return;
    }
    found.push(id);
    match tree[id].kind {
        Kind::Closure(..) => {}
        Kind::Local(local) => tree.locals[local]
            .source
            .into_iter()
            .for_each(|source| feeders(tree, source, found)),
        _ => tree[id]
            .kids
            .iter()
            .for_each(|&kid| feeders(tree, kid, found)),
    }
}

impl Analyser<'_> {
    /// What is known of a loop's iterator, or why it cannot run ahead.
    pub(super) fn items(
        &self,
        region: &Region<'_>,
        scan: &Scan,
        site: NodeId,
    ) -> Result<Items, String> {
        let (code, tree) = (region.code, &region.code.tree);
        let mut items = Items {
            is_read: true,
            is_total: true,
            runs_out: !scan.has_exits && scan.finding.effect.is_none(),
            subject: Subject::Itself,
            may_be_cloned: true,
            is_item_checked: false,
            is_checked: false,
            lines: None,
            strands: Vec::new(),
            growing: Vec::new(),
        };
        if !matches!(tree[site].kind, Kind::For(_)) {
            return Ok(items);
        }
        let (source, mut nodes) = (tree[site].kids[0], Vec::new());
        if let Some(lines) = self.lines(tree, source).filter(|_| region.is_outermost()) {
            items.lines = Some(lines);
            return Ok(items);
        }
        let (loans, item) = (&code.flow.values[source], item_of(&tree[source].ty));
        feeders(tree, source, &mut nodes);
        let is_lazy = |node: &&NodeId| {
            !matches!(tree[**node].kind, Kind::Call)
                || !tree
                    .callee(**node)
                    .is_some_and(|meaning| meaning.functions.is_empty())
        };
        let mut findings = nodes
            .iter()
            .filter(is_lazy)
            .chain([&site])
            .map(|&node| self.effects.at(tree, node, None))
            .chain(closures(loans).map(|closure| self.effects.within(tree, closure)));
        let changes = |closure: NodeId| {
            code.flow.uses_in(tree.within(closure)).any(|(_, one)| {
                one.want.may_write() && tree.locals[one.place.path.root].declared_at < closure
            })
        };
        if let Some(effect) = findings.find_map(|finding| finding.effect) {
            return Err(format!("an iterator that may reach {}", effect.what));
        } else if closures(loans).any(changes) {
            return Err("an iterator that changes a variable".into());
        }
        let is_copied = item.has(&Ty::is_mut_ref) || !item.has(&|part| matches!(part, Ty::Ref(..)));
        if loans
            .iter()
            .any(|loan| matches!(loan, Loan::Closure(_, false)))
            || is_copied && self.effects.is_unfit(&item)
        {
            return Err("items that cannot be copied without effects".into());
        }
        let is_passed = |node: &NodeId| {
            matches!(tree[*node].kind, Kind::Local(local) if tree.locals[local].source.is_none())
                && tree[*node].ty.has(&|part| {
                    part.is_unknown() || matches!(part, Ty::Param(_)) || part.is_std("fn dyn")
                })
        };
        items.is_read = !nodes.iter().any(is_passed);
        items.is_total = closures(loans).all(|closure| is_total(tree, closure));
        items.is_item_checked = self.is_checked(&item);
        let own = tree[source].ty.peeled();
        items.is_checked =
            !(own.is_collection() || matches!(own, Ty::Iter(_)) || own.is_std("Range RangeFrom"))
                || self.is_checked(own);
        if closures(loans).next().is_some() {
            let is_inner = |inner: &NodeId| {
                closures(loans).any(|outer| outer != *inner && tree.within(outer).contains(inner))
            };
            let is_settled = region.parent.is_none()
                && closures(loans)
                    .filter(is_inner)
                    .all(|inner| self.is_harmless(code, inner));
            let captures = code
                .captured_by(closures(loans).filter(|closure| !is_inner(closure)), site)
                .filter(|_| is_settled);
            let is_copied = |closure: NodeId| {
                matches!(tree[closure].kind, Kind::Closure(_, false))
                    || code
                        .captures(closure)
                        .iter()
                        .all(|&local| super::roles::is_copy(&tree.locals[local].ty))
            };
            items.may_be_cloned = captures.is_some() && closures(loans).all(is_copied);
            items.subject = captures.map_or(Subject::Unfit, Subject::Captures);
        }
        Ok(items)
    }
}
