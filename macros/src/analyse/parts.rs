//! Divides a marked block into the parts that can be tasks.

use super::exits::Extent;
use super::flow::{Loan, Want, closures};
use super::plan::{Carriage, Group, Part, Task};
use super::roles::is_copy;
use super::scan::{Region, is_discarded};
use super::{Analyser, Code};
use crate::index::Ty;
use crate::tree::{Family, Kind, LocalId, NodeId, Operator, Tree};
use std::collections::BTreeSet;
use std::rc::Rc;

/// The parts that some statements give, and whether the plain copy has more of them to run.
struct Division {
    statements: Vec<NodeId>,
    parts: Vec<Part>,
    has_rest: bool,
}

/// Whether code may take long enough to be worth a task.
fn is_weighty(tree: &Tree, id: NodeId) -> bool {
    tree.within(id)
        .any(|inner| match (&tree[inner].kind, tree.callee(inner)) {
            (_, Some(meaning)) if let Some(known) = &meaning.standard => {
                known.owner != Ty::Scalar && !known.is_structural && !known.keeps
            }
            (_, Some(meaning)) => {
                !meaning.is_constructor
                    && (!tree.arguments(inner).is_empty() || tree.callee_name(inner) != Some("new"))
            }
            (kind, None) => matches!(kind, Kind::Call) || tree.is_loop(inner),
        })
}

impl Part {
    pub fn nodes(&self) -> &[NodeId] {
        match self {
            Self::Value(node, _) => std::slice::from_ref(node),
            Self::Statements(statements, _) => statements,
        }
    }
}

impl Code {
    /// Whether the code may move a variable where a task could not tell that from a borrow.
    pub(super) fn may_move(&self, id: NodeId) -> bool {
        let tree = &self.tree;
        self.flow.uses_in(tree.within(id)).any(|(at, one)| {
            let is_owned = super::place::chain(tree, one.node)
                .iter()
                .all(|&link| !matches!(tree[link].ty, Ty::Ref(..)));
            let is_receiver = matches!(
                &tree[tree[one.node].parent].kind,
                Kind::Method(_, meaning) if meaning.standard.is_none() && !meaning.is_exact
            ) && tree[tree[one.node].parent].kids[0] == one.node;
            let is_called = matches!(tree[tree[one.node].parent].kind, Kind::Call)
                && tree[tree[one.node].parent].kids[0] == one.node;
            let is_last = !self.flow.uses[at + 1..].iter().any(|later| {
                later.place.path.overlaps(&one.place.path)
                    && later.want != Want::Assign
                    && later.node >= tree[id].end
            });
            let is_doubtful = one.want == Want::Maybe
                || is_receiver
                || is_called && !matches!(tree[one.node].ty, Ty::Param(_));
            tree.locals[one.place.path.root].declared_at < id
                && is_doubtful
                && one.place.rest.is_empty()
                && is_owned
                && is_last
                && !is_copy(&tree[one.node].ty)
        })
    }

    /// Whether a task can hand the value over. One that holds a closure has another type in each
    /// copy.
    pub(super) fn can_leave(&self, id: NodeId) -> bool {
        let is_place = super::place::Place::of(&self.tree, id).is_some();
        let is_borrow = matches!(self.tree[id].ty, Ty::Ref(..))
            && (self.tree.callee(id).is_none() || self.tree[id].ty.is_mut_ref())
            && self.flow.values[id]
                .iter()
                .any(|loan| !matches!(loan, Loan::Passed(_)));
        closures(&self.flow.values[id]).next().is_none()
            && !is_borrow
            && !is_place
            && !self.may_move(id)
            && self.tree[id].ty != Ty::Never
    }

    /// The calls in `a() + b()`, `(a(), b())` or `f(a(), b())`.
    fn operands(&self, id: NodeId) -> Option<Vec<Part>> {
        let tree = &self.tree;
        let operands = match &tree[id].kind {
            Kind::Binary(Operator::Arithmetic) | Kind::Tuple => &tree[id].kids,
            Kind::Call if tree.callee(id).is_some() => tree.arguments(id),
            _ => return None,
        };
        let is_call = |&operand: &NodeId| {
            matches!(tree[operand].kind, Kind::Call | Kind::Method(..))
                && is_weighty(tree, operand)
                && self.can_leave(operand)
        };
        (operands.len() > 1 && operands.iter().all(is_call)).then(|| {
            operands
                .iter()
                .map(|&operand| Part::Value(operand, Carriage::Send))
                .collect()
        })
    }

    /// The variable that a statement gives its first value, and that value.
    fn first_assignment(&self, statement: NodeId) -> Option<(LocalId, NodeId)> {
        let tree = &self.tree;
        let assignment = &tree[*tree[statement].kids.first()?];
        match (&assignment.kind, &tree[*assignment.kids.first()?].kind) {
            (Kind::Assign, Kind::Local(local))
                if tree.locals[*local].source.is_none() && tree.locals[*local].declared_at != 0 =>
            {
                Some((*local, assignment.kids[1]))
            }
            _ => None,
        }
    }

    fn divide(&self, statement: NodeId) -> Option<Division> {
        let (tree, inner) = (&self.tree, *self.tree[statement].kids.first()?);
        let value = match &tree[statement].kind {
            Kind::Let(pattern) => (tree[statement].kids.len() == 1 && pattern.by_ref.is_none())
                .then_some(Some(inner))?,
            Kind::Statement(false) if !is_discarded(tree, inner) => Some(inner),
            _ => self.first_assignment(statement).map(|first| first.1),
        };
        let (parts, has_rest) = match value {
            Some(value) if let Some(operands) = self.operands(value) => (operands, true),
            Some(value) => (
                self.can_leave(value)
                    .then(|| vec![Part::Value(value, Carriage::Send)])?,
                false,
            ),
            None if tree[inner].ty == Ty::Never
                || self.may_move(inner)
                || matches!(
                    tree[inner].kind,
                    Kind::Opaque(_) | Kind::Macro(Family::Bail, _)
                ) =>
            {
                return None;
            }
            None => (vec![Part::Statements(vec![statement], None)], false),
        };
        Some(Division {
            statements: vec![statement],
            parts,
            has_rest,
        })
    }

    /// One part for `let a = f(); cells[0] = a;`, so that what follows need not wait for `a`.
    fn join(&self, statements: &[NodeId]) -> Option<Division> {
        let (tree, first) = (&self.tree, statements[0]);
        let Kind::Let(pattern) = &tree[first].kind else {
            return None;
        };
        let local = *pattern
            .binds
            .first()
            .filter(|_| pattern.is_name && is_weighty(tree, first))?;
        let uses = |id: NodeId| {
            self.flow
                .uses_in(tree.within(id))
                .map(|(_, one)| one)
                .filter(move |one| one.place.path.root == local)
        };
        let is_user = |statement: &&NodeId| {
            let is_own = matches!(
                self.divide(**statement).as_ref().map(|it| &it.parts[..]),
                Some([Part::Statements(..)])
            );
            is_own && uses(**statement).next().is_some() && !is_weighty(tree, **statement)
        };
        let count = 1 + statements[1..].iter().take_while(is_user).count();
        let next = *statements
            .get(count)
            .filter(|_| count > 1 && self.divide(first).is_some() && !tree.locals[local].is_mut)?;
        let is_needed = statements[count..]
            .iter()
            .any(|&later| uses(later).next().is_some());
        // Otherwise it would be dropped sooner than it is in the plain program, or moved while it
        // is lent.
        let is_spent = statements[1..count]
            .iter()
            .all(|&user| uses(user).all(|one| one.want == Want::Value));
        (is_weighty(tree, next)
            && uses(next).next().is_none()
            && (is_spent || is_copy(&tree.locals[local].ty)))
        .then(|| Division {
            statements: statements[..count].to_vec(),
            parts: vec![Part::Statements(
                statements[..count].to_vec(),
                is_needed.then_some((local, Carriage::Send)),
            )],
            has_rest: false,
        })
    }

    /// The first statements that can be tasks, and use nothing that another declares.
    fn independent(&self, mut statements: &[NodeId]) -> Vec<Division> {
        let (tree, start, mut found, mut assigned) = (
            &self.tree,
            statements[0],
            Vec::<Division>::new(),
            Vec::new(),
        );
        while let Some(division) = statements
            .first()
            .and_then(|&first| self.join(statements).or_else(|| self.divide(first)))
        {
            let (first, last) = (
                division.statements[0],
                division.statements[division.statements.len() - 1],
            );
            let nodes = division
                .parts
                .iter()
                .flat_map(|part| part.nodes())
                .flat_map(|&node| self.flow.uses_in(tree.within(node)));
            let mut roots = nodes.map(|(_, one)| one.place.path.root);
            if roots.any(|root| {
                (start..first).contains(&tree.locals[root].declared_at) || assigned.contains(&root)
            }) || found.last().is_some_and(|it| it.has_rest)
            {
                break;
            }
            assigned.extend(self.first_assignment(last).map(|first| first.0));
            statements = &statements[division.statements.len()..];
            found.push(division);
        }
        found
    }
}

impl Analyser<'_> {
    /// The groups of a marked block, the outside functions that they trust, and the loops that have
    /// nothing to run beside.
    pub(super) fn groups(
        &self,
        code: &Rc<Code>,
        block: NodeId,
        parent: Option<&Task>,
    ) -> (Vec<Group>, BTreeSet<String>, Vec<NodeId>) {
        let (tree, mut groups, mut trusted, mut alone) =
            (&code.tree, Vec::new(), BTreeSet::new(), Vec::new());
        let mut rest = &tree[tree[block].kids[0]].kids[..];
        while !rest.is_empty() {
            let divisions = code.independent(rest);
            let own;
            (own, rest) = rest.split_at(
                divisions
                    .iter()
                    .map(|division| division.statements.len())
                    .sum::<usize>()
                    .max(1),
            );
            let parts: Vec<Part> = divisions
                .into_iter()
                .flat_map(|division| division.parts)
                .collect();
            let is_worthwhile = parts
                .iter()
                .filter(|part| is_weighty(tree, part.nodes()[0]))
                .count()
                > 1;
            match is_worthwhile
                .then(|| self.group(code, own, parts, parent, &mut trusted))
                .flatten()
            {
                Some(group) => groups.push(group),
                None => {
                    let inner = own
                        .iter()
                        .filter(|&&statement| matches!(tree[statement].kind, Kind::Statement(_)))
                        .map(|&statement| tree[statement].kids[0]);
                    alone.extend(
                        inner.filter(|&inner| {
                            matches!(tree[inner].kind, Kind::For(_) | Kind::While)
                        }),
                    );
                }
            }
        }
        (groups, trusted, alone)
    }

    fn group(
        &self,
        code: &Rc<Code>,
        own: &[NodeId],
        mut parts: Vec<Part>,
        parent: Option<&Task>,
        trusted: &mut BTreeSet<String>,
    ) -> Option<Group> {
        let statements = own[0]..code.tree[own[own.len() - 1]].end;
        let roots = parts
            .iter()
            .flat_map(|part| part.nodes())
            .copied()
            .collect();
        let region = self.region(code, Extent::Fork(statements.clone()), roots, parent);
        let task = self.fork(&region, trusted)?;
        for part in &mut parts {
            match part {
                Part::Value(node, carriage) => *carriage = self.carriage_out(&region, &task, *node),
                Part::Statements(statements, Some((_, carriage))) => {
                    *carriage = self.carriage_out(&region, &task, code.tree[statements[0]].kids[0])
                }
                Part::Statements(..) => {}
            }
        }
        Some(Group {
            statements,
            parts,
            task,
        })
    }

    /// How a task hands a value to the plain copy.
    pub(super) fn carriage_out(&self, region: &Region<'_>, task: &Task, value: NodeId) -> Carriage {
        let lasts = |loan: &Loan| {
            *loan != Loan::Temporary && self.lasts(region, &task.variables, *loan, true)
        };
        if region.code.flow.values[value].iter().all(lasts) {
            Carriage::Send
        } else {
            Carriage::Detach
        }
    }
}
