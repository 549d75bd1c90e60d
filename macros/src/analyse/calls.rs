//! How each followed call hands its variables over.

use super::Analyser;
use super::copies::{Key, Slot};
use super::plan::{Argument, Call, Form, Passing, Role, Target, Variable, Variant};
use super::scan::{Follow, Handed, Region, Scan};
use crate::index::{FunctionId, Ty};
use crate::tree::{Kind, NodeId, Takes};
use syn::Member;

impl Analyser<'_> {
    /// The arguments of a call, as they are written.
    pub(super) fn written(
        &self,
        region: &Region<'_>,
        id: NodeId,
        function: FunctionId,
    ) -> Option<Vec<Argument>> {
        let tree = &region.code.tree;
        let mut arguments: Vec<_> = tree
            .arguments(id)
            .iter()
            .map(|&node| Argument::Written(node))
            .collect();
        if !matches!(tree[id].kind, Kind::Call) {
            let receiver = tree[id].kids[0];
            let types: Vec<Ty> =
                std::iter::successors(Some(tree[receiver].ty.clone()), Ty::target).collect();
            let steps = types.iter().position(|ty| matches!(ty, Ty::User(..)))?;
            let borrow = match self.index.takes(function) {
                Takes::Value => None,
                takes => Some(takes == Takes::Exclusive),
            };
            arguments[0] = Argument::Receiver(receiver, steps, borrow);
        }
        Some(arguments)
    }

    /// How a variable is passed where the callee sees all of it as one parameter.
    fn whole(
        &self,
        variable: &Variable,
        handed: &Handed,
        is_mut: bool,
        is_lender: bool,
    ) -> Option<(Role, Form, Passing)> {
        let is_target = matches!(variable.form, Form::Borrowed | Form::Shown)
            || variable.form == Form::Owned && !matches!(variable.ty, Ty::Ref(..));
        let form = if is_mut { Form::Borrowed } else { Form::Shown };
        let is_same = !handed.is_slice && (variable.form == Form::Borrowed) == is_mut;
        match variable.role {
            _ if !is_target => None,
            Role::Sink => Some((Role::Sink, form, Passing::Same)),
            _ if !variable.is_view() || is_mut && !variable.is_exclusive => None,
            _ if is_same => Some((
                if is_mut { variable.role } else { Role::Frozen },
                form,
                Passing::View(is_mut),
            )),
            // A new view would not live as long as the result.
            _ => (!is_lender).then_some((
                if is_mut { variable.role } else { Role::Frozen },
                form,
                Passing::Converted(is_mut, handed.is_slice),
            )),
        }
    }

    /// The call of a copy. It is `Ok(None)` if the original does as well, and an error if the task
    /// holds the arguments in no form that it could pass.
    pub(super) fn call(
        &self,
        (region, scan): (&Region<'_>, &Scan),
        variables: &[Variable],
        id: NodeId,
        (steady, has_sites): (Option<Vec<usize>>, bool),
    ) -> Result<Option<Call>, ()> {
        let (tree, follow) = (&region.code.tree, &scan.follows[&id]);
        let Some(written) = self.written(region, id, follow.function) else {
            return if follow.handed.iter().any(Option::is_some) {
                Err(())
            } else {
                Ok(None)
            };
        };
        if follow.is_twin {
            return self
                .twin_call(region, variables, follow, (id, written))
                .map(Some)
                .ok_or(());
        }
        let (code, mut slots, mut replaced, mut passed) = (
            self.code(follow.function).ok_or(())?,
            Vec::new(),
            Vec::new(),
            Vec::new(),
        );
        for (parameter, handed) in follow
            .handed
            .iter()
            .enumerate()
            .filter_map(|(n, handed)| Some((n, handed.as_ref()?)))
        {
            let mut add = |n: usize, (role, form, passing): (Role, Form, Passing)| {
                slots.push(Slot {
                    parameter,
                    fields: variables[n].path.fields[handed.path.fields.len()..].to_vec(),
                    role,
                    form,
                    is_exclusive: matches!(
                        passing,
                        Passing::View(true) | Passing::Converted(true, _)
                    ),
                    is_lasting: variables[n].is_lasting,
                    is_split: variables[n].is_split,
                });
                passed.push(Argument::Variable(n, passing));
            };
            if let Some(n) = variables
                .iter()
                .position(|variable| variable.path.contains(&handed.path))
            {
                let (is_mut, is_lender) = (
                    code.tree.signature.inputs[parameter].is_mut_ref(),
                    self.lender(&code.tree) == Some(Some(parameter)),
                );
                match self
                    .whole(&variables[n], handed, is_mut, is_lender)
                    .filter(|_| variables[n].path == handed.path)
                {
                    Some(passing) => add(n, passing),
                    None if variables[n].role == Role::Sink => return Err(()),
                    None => continue,
                }
            } else {
                for (n, variable) in variables.iter().enumerate() {
                    let mut own = scan
                        .accesses
                        .iter()
                        .filter(|access| {
                            access.at == handed.at
                                && access.is_part
                                && variable.path.contains(&access.place.path)
                        })
                        .peekable();
                    if own.peek().is_none() {
                        continue;
                    }
                    let writes = own.any(|access| access.want.may_write()) && variable.is_exclusive;
                    match variable.role {
                        Role::Shared | Role::Sink => {
                            add(n, (variable.role, variable.form, Passing::Same))
                        }
                        _ if !variable.is_view() => return Err(()),
                        role => add(
                            n,
                            (
                                if writes { role } else { Role::Frozen },
                                variable.form,
                                Passing::View(writes),
                            ),
                        ),
                    }
                }
            }
            replaced.push(parameter);
        }
        let is_own = self.home.function == Some(follow.function);
        let place = self.copies.borrow().list.len();
        let key = Key {
            function: follow.function,
            has_sites: has_sites
                && code.has_sites()
                && (is_own
                    || self.index.functions[follow.function].mark
                        == Some(crate::index::Mark::Helper)),
            steady: steady
                .filter(|_| !self.effects.calls_itself(follow.function))
                .map(|steady| (place, steady)),
            slots,
            replaced: replaced.clone(),
            is_entry: false,
        };
        let copy = self.copy(key).ok_or(())?;
        let is_told = self.is_told(follow.function, &replaced);
        let kept = written
            .into_iter()
            .enumerate()
            .filter(|(n, _)| !replaced.contains(n))
            .map(|(_, argument)| argument);
        Ok(self.is_needed(copy).then(|| Call {
            target: Target::Copy(copy),
            arguments: kept.chain(passed).collect(),
            owner: is_told.then(|| tree.arguments(id)[0]),
        }))
    }

    fn twin_call(
        &self,
        region: &Region<'_>,
        variables: &[Variable],
        follow: &Follow,
        (id, written): (NodeId, Vec<Argument>),
    ) -> Option<Call> {
        let (tree, interface) = (&region.code.tree, self.interface(follow.function)?);
        let exact = |parameter: usize, field: &[Member]| {
            let path = follow.handed[parameter].as_ref()?.path.joined(field);
            variables.iter().position(|variable| variable.path == path)
        };
        let is_apart = |n: usize| {
            follow.handed[n].as_ref().is_some_and(|handed| {
                variables
                    .iter()
                    .all(|variable| !variable.path.contains(&handed.path))
            })
        };
        let is_root = |n: &usize| {
            interface
                .openings
                .iter()
                .any(|opening| opening.parameter == *n && opening.field.is_none())
        };
        let is_sink = |opening: &super::twin::Opening| {
            exact(opening.parameter, opening.field.as_slice())
                .is_some_and(|n| variables[n].role == Role::Sink)
        };
        let variant = match () {
            () if interface.replaced.is_empty()
                || interface
                    .replaced
                    .iter()
                    .any(|n| !is_root(n) && !is_apart(*n)) =>
            {
                Variant::Whole
            }
            () if interface.openings.iter().any(is_sink) => Variant::Sinks,
            () => Variant::Views,
        };
        let (mut written, mut passed): (Vec<_>, _) =
            (written.into_iter().map(Some).collect(), Vec::new());
        for slot in interface.slots(variant) {
            let (is_mut, own) = (
                slot.role != Role::Frozen,
                exact(slot.parameter, &slot.fields),
            );
            let passing = own.and_then(|n| match (variables[n].role, slot.role) {
                (Role::Sink, Role::Sink) | (Role::Shared, Role::Shared) => {
                    variables[n].is_lasting.then_some(Passing::Same)
                }
                (Role::Sink, _) | (_, Role::Sink | Role::Shared) => None,
                _ if slot.fields.is_empty() => self
                    .whole(
                        &variables[n],
                        follow.handed[slot.parameter].as_ref()?,
                        is_mut,
                        false,
                    )
                    .map(|whole| whole.2),
                (Role::Shared, Role::Frozen) => Some(Passing::Shown),
                _ => (variables[n].is_view()
                    && variables[n].form == slot.form
                    && (variables[n].is_exclusive || !is_mut))
                    .then_some(Passing::View(is_mut)),
            });
            passed.push(match own.zip(passing) {
                Some((n, passing)) => Argument::Variable(n, passing),
                None if slot.fields.is_empty()
                    && slot.role != Role::Sink
                    && own.is_none_or(|n| variables[n].role != Role::Sink) =>
                {
                    Argument::Direct(Box::new(written[slot.parameter].take()?), is_mut)
                }
                None => return None,
            });
        }
        let is_kept = |n: &usize| variant == Variant::Whole || !interface.replaced.contains(n);
        let kept = written
            .into_iter()
            .enumerate()
            .filter(|(n, _)| is_kept(n))
            .filter_map(|(_, argument)| argument);
        Some(Call {
            target: Target::Twin(follow.function, variant),
            arguments: kept.chain(passed).collect(),
            owner: matches!(tree[id].kind, Kind::Method(..) | Kind::Index(_))
                .then(|| tree[id].kids[0]),
        })
    }
}
