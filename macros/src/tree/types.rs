//! The type of a node, from those of its children. What declarations do not show stays unknown.

use super::build::Builder;
use super::patterns::member_name;
use super::{Family, Kind, NodeId, Operator};
use crate::index::{Index, Shape, Ty};
use syn::{Lit, Member};

pub(super) fn of_literal(literal: &Lit) -> Ty {
    match literal {
        Lit::Str(_) => Ty::Str.borrowed(false),
        Lit::ByteStr(_) => Ty::Array(Box::new(Ty::Scalar)).borrowed(false),
        Lit::CStr(_) | Lit::Verbatim(_) => Ty::UNKNOWN,
        _ => Ty::Scalar,
    }
}

/// The type of an expression with several branches. References may be coerced to another type.
fn joined<'a>(branches: impl Iterator<Item = &'a Ty>) -> Ty {
    let branches: Vec<&Ty> = branches.filter(|ty| **ty != Ty::Never).collect();
    let known: Vec<&Ty> = branches
        .iter()
        .copied()
        .filter(|ty| !ty.is_unknown())
        .collect();
    match known[..] {
        [] if branches.is_empty() => Ty::Never,
        [first, ..] if branches.iter().all(|other| *other == first) => first.clone(),
        [first @ (Ty::Scalar | Ty::User(..)), ..] => first.clone(),
        _ => Ty::made_of(branches),
    }
}

impl Index {
    /// The type of a field, if the type that has it is known.
    pub fn field_ty(&self, owner: &Ty, member: &Member) -> Option<Ty> {
        let name = member_name(member);
        match owner {
            Ty::Tuple(parts) => parts.get(name.parse::<usize>().ok()?).cloned(),
            Ty::User(id, arguments) if self.types[*id].shape != Shape::Enum => {
                Some(self.field_at((*id, 0, self.field_number(*id, 0, &name)?), arguments))
            }
            _ if owner.is_std("Reverse Wrapping Range") => Some(owner.part(0)),
            _ => self.field_ty(&owner.target()?, member),
        }
    }
}

impl Builder<'_> {
    pub(super) fn infer(&self, id: NodeId) -> Ty {
        let (tree, node) = (&self.tree, &self.tree[id]);
        let kids = || node.kids.iter().map(|&kid| &tree[kid].ty);
        let (first, last) = (
            kids().next().unwrap_or(&Ty::Never),
            kids().next_back().unwrap_or(&Ty::Never),
        );
        let is_scalar = |ty: &Ty| *ty.peeled() == Ty::Scalar;
        let is_left = |target| {
            (id..node.end)
                .any(|inner| matches!(tree[inner].kind, Kind::Break(own) if own == target))
        };
        let known = match &node.kind {
            Kind::Local(local) => Some(tree.locals[*local].ty.clone()),
            Kind::Field(member) => self.index.field_ty(first, member),
            Kind::Index([Some(function), _]) => self.result_of(*function, &[first, last]).target(),
            Kind::Index(_) => indexed(first, last),
            Kind::Deref => first.target(),
            Kind::Borrow(is_mut) => Some(first.clone().borrowed(*is_mut)),
            Kind::Unary | Kind::Binary(Operator::Arithmetic) => {
                kids().all(is_scalar).then_some(Ty::Scalar)
            }
            Kind::Binary(_) | Kind::Test(_) => Some(Ty::Scalar),
            Kind::Range if node.kids.len() == 2 => Some(Ty::std("Range", [joined(kids())])),
            Kind::Range => Some(Ty::std("RangeFrom", [joined(kids())])),
            Kind::Tuple => Some(Ty::Tuple(kids().cloned().collect())),
            Kind::Array if node.kids.is_empty() => Some(Ty::Array(Box::new(Ty::UNKNOWN))),
            Kind::Array => Some(Ty::Array(Box::new(joined(kids())))),
            Kind::Repeat => Some(Ty::Array(Box::new(first.clone()))),
            Kind::Try => first.is_std("Option Result").then(|| first.part(0)),
            Kind::Body if node.kids.is_empty() => Some(Ty::UNIT),
            Kind::Statement(true) if *first == Ty::Never => Some(Ty::Never),
            Kind::Block if node.label.is_some() => None,
            Kind::Body
            | Kind::Block
            | Kind::Unsafe
            | Kind::Expansion
            | Kind::Arm(_)
            | Kind::Statement(false) => Some(last.clone()),
            Kind::If if tree.chain(id).is_some() => Some(last.clone()),
            Kind::If if node.kids.len() == 2 => Some(Ty::UNIT),
            Kind::If | Kind::Match => Some(joined(kids().skip(1))),
            Kind::Loop => (!is_left(id)).then_some(Ty::Never),
            Kind::Closure(..) => Some(Ty::Closure(Box::new(last.clone()))),
            Kind::Break(_)
            | Kind::Continue(_)
            | Kind::Return(_)
            | Kind::Macro(Family::Panic | Family::Bail, _) => Some(Ty::Never),
            Kind::Macro(Family::List, _) if node.kids.is_empty() => {
                Some(Ty::std("Vec", [Ty::UNKNOWN]))
            }
            Kind::Macro(Family::List, _) => Some(Ty::std("Vec", [joined(kids())])),
            Kind::Macro(Family::Fill, _) => Some(Ty::std("Vec", [first.clone()])),
            Kind::Macro(Family::Write(_), _) => Some(Ty::std("Result", [Ty::UNIT])),
            Kind::Macro(Family::Dbg, _) => (node.kids.len() == 1).then(|| first.clone()),
            Kind::Macro(Family::Format, _) => Some(Ty::UNKNOWN),
            Kind::Assign
            | Kind::Compound
            | Kind::For(_)
            | Kind::While
            | Kind::Let(_)
            | Kind::Statement(_)
            | Kind::Declaration(_)
            | Kind::Macro(..) => Some(Ty::UNIT),
            _ => None,
        };
        known.unwrap_or_else(|| Ty::made_of(kids()))
    }
}

/// What indexing a standard collection gives.
fn indexed(base: &Ty, index: &Ty) -> Option<Ty> {
    let is_range = matches!(index, Ty::Std(name, _) if name.starts_with("Range"));
    match (base, base.element()) {
        (_, Some(element)) if is_range => Some(Ty::Slice(Box::new(element))),
        (_, Some(element)) => (*index == Ty::Scalar || index.is_unknown()).then_some(element),
        (Ty::Str, _) => Some(Ty::Str),
        _ if base.is_std("VecDeque") => Some(base.part(0)),
        _ if base.is_std("HashMap BTreeMap") => Some(base.part(1)),
        _ => indexed(&base.target()?, index),
    }
}
