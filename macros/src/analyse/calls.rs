//! Plans the copies of callees, and how each call hands its variables over.
//!
//! A copy is made for the roles that its caller's variables have, so it takes just the views, sinks
//! and handles that the caller holds.

use super::exits::Extent;
use super::plan::{
    Argument, Call, Callee, Form, Needs, Passing, Rewrite, Role, Subject, Supply, Target, Task, Variable, Variant, Wrap,
};
use super::routes::Style;
use super::scan::{Follow, Handed, Region, Scan};
use super::{Analyser, Path};
use crate::index::{FunctionId, Ty};
use crate::tree::{BODY, Kind, NodeId, Takes};
use syn::{Member, Type};

/// A variable of a copy.
#[derive(Clone, PartialEq)]
pub struct Slot {
    pub parameter: usize,
    pub fields: Vec<Member>,
    pub role: Role,
    pub form: Form,
    pub is_exclusive: bool,
    pub is_lasting: bool,
}

/// All that tells two copies of a function apart.
#[derive(Clone, PartialEq)]
pub struct Key {
    pub function: FunctionId,
    pub slots: Vec<Slot>,
    pub replaced: Vec<usize>,
    /// If it keeps results: the call that it is for, and the parameters that are the same in every run.
    pub steady: Option<(usize, Vec<usize>)>,
    pub has_sites: bool,
    /// Another module calls it, and hands it all that a copy can need.
    pub is_entry: bool,
}

#[derive(Default)]
pub struct Copies {
    /// `None` while it is being planned.
    list: Vec<(Option<Key>, Option<Callee>)>,
    recursive: Vec<usize>,
    /// The numbers that kept results have been given.
    pub kept: usize,
}

fn targets(task: &Task) -> Vec<&Target> {
    let own = task.rewrites.values().filter_map(|rewrite| match rewrite {
        Rewrite::Follow(call) => Some(&call.target),
        _ => None,
    });
    own.chain(task.sites.values().flat_map(|site| site.tasks()).flat_map(targets)).collect()
}

fn defers_effects(task: &Task) -> bool {
    task.rewrites.values().any(|rewrite| matches!(rewrite, Rewrite::Defer(update) if update.sink.is_none()))
        || task.sites.values().flat_map(|site| site.tasks()).any(defers_effects)
}

impl Copies {
    /// The copies, each with what it or any that it calls needs. The function's `body` calls some,
    /// and the `entries` are called from elsewhere.
    pub fn finish(self, body: &Task, entries: Vec<usize>) -> Vec<Callee> {
        let mut copies: Vec<Callee> = self.list.into_iter().filter_map(|entry| entry.1).collect();
        self.recursive.iter().for_each(|&id| (copies[id].is_recursive, copies[id].needs.iteration) = (true, true));
        let copy_of = |target: &Target| match target {
            Target::Copy(id) => Some(*id),
            Target::Twin(..) => None,
        };
        let mut open: Vec<usize> = targets(body).into_iter().filter_map(copy_of).chain(entries).collect();
        while let Some(id) = open.pop() {
            if !std::mem::replace(&mut copies[id].is_called, true) {
                open.extend(targets(&copies[id].task).into_iter().filter_map(copy_of).chain(copies[id].leaf));
            }
        }
        loop {
            let needs = |copy: &Callee| {
                let called = targets(&copy.task).into_iter().map(|target| match target {
                    Target::Copy(id) => copies[*id].needs,
                    Target::Twin(..) => Needs::ALL,
                });
                called.chain(copy.leaf.map(|leaf| copies[leaf].needs)).fold(copy.needs, |own, more| Needs {
                    iteration: own.iteration || more.iteration,
                    world: own.world || more.world,
                    depth: own.depth || more.depth,
                })
            };
            let grown: Vec<Needs> = copies.iter().map(needs).collect();
            if copies.iter().zip(&grown).all(|(copy, needs)| copy.needs == *needs) {
                return copies;
            }
            copies.iter_mut().zip(grown).for_each(|(copy, needs)| copy.needs = needs);
        }
    }
}

/// What a view of a variable of this written type shows.
fn shown(written: Type, form: Form) -> Option<Type> {
    match (written, form) {
        (written, Form::Owned) => Some(written),
        (Type::Reference(reference), _) => Some(*reference.elem),
        _ => None,
    }
}

impl Analyser<'_> {
    pub(super) fn copy(&self, key: Key) -> Option<usize> {
        let known = self.copies.borrow().list.iter().position(|entry| entry.0.as_ref() == Some(&key));
        if let Some(id) = known {
            let copies = &mut *self.copies.borrow_mut();
            copies.recursive.extend(copies.list[id].1.is_none().then_some(id));
            return Some(id);
        }
        let code = self.code(key.function)?;
        let (tree, root) = (&code.tree, |parameter: usize| code.tree.parameters[parameter].binds[0]);
        let written = |slot: &Slot| shown(self.types_along(&code, slot.parameter, &slot.fields).into_iter().nth(slot.fields.len())?, slot.form);
        let types = key.slots.iter().map(written).collect::<Option<_>>()?;
        let id = self.copies.borrow().list.len();
        self.copies.borrow_mut().list.push((Some(key.clone()), None));
        let region = Region {
            code: &code,
            extent: Extent::Function,
            roots: vec![BODY],
            outside: key.replaced.iter().map(|&parameter| root(parameter)).collect(),
            parent: None,
        };
        let variable = |slot: &Slot| {
            let path = Path::of(root(slot.parameter)).joined(&slot.fields);
            Variable {
                number: self.variables.replace(self.variables.get() + 1),
                name: path.name(tree),
                ty: path.ty(self.index, tree),
                path,
                role: slot.role,
                form: slot.form,
                supply: Supply::Named,
                subject: Subject::Itself,
                is_checked: false,
                is_exclusive: slot.is_exclusive,
                is_lasting: slot.is_lasting,
                is_taken_whole: false,
            }
        };
        let style = Style {
            has_sites: key.has_sites,
            steady: key.steady.as_ref().map(|steady| steady.1.iter().flat_map(|&n| tree.parameters[n].binds.clone()).collect()),
            stepped: Vec::new(),
        };
        let task = self.task(&region, &self.scan(&region), key.slots.iter().map(variable).collect(), &style);
        let keeps = task.wraps.values().flatten().any(|wrap| matches!(wrap, Wrap::Keep(..) | Wrap::KeepInside(_)));
        let acts = task.rewrites.iter().any(|(&node, rewrite)| match rewrite {
            Rewrite::Format => !matches!(tree[node].kind, Kind::Macro(crate::tree::Family::Write(_), _)),
            other => matches!(other, Rewrite::Defer(_)),
        });
        let has_sites = !task.sites.is_empty();
        let is_told = self.is_told(key.function, &key.replaced) || key.is_entry && self.index.impl_of(key.function).is_some();
        let leaf = (has_sites && !key.is_entry).then(|| self.copy(Key { has_sites: false, ..key.clone() })).flatten();
        let callee = Callee {
            function: key.function,
            lender: self.lender(tree).flatten(),
            needs: Needs {
                iteration: key.is_entry || keeps || acts || has_sites,
                world: key.is_entry || defers_effects(&task),
                depth: key.is_entry || has_sites,
            },
            code: code.clone(),
            task,
            types,
            replaced: key.replaced,
            is_plain: false,
            is_told,
            is_beside: self.is_beside(key.function),
            is_called: false,
            is_recursive: false,
            leaf,
        };
        self.copies.borrow_mut().list[id].1 = Some(callee);
        Some(id)
    }

    /// Whether the receiver is left out, and has generic parameters.
    fn is_told(&self, function: FunctionId, replaced: &[usize]) -> bool {
        let signature = self.index.signature(function);
        replaced.contains(&0) && signature.has_receiver && signature.names.owner.as_ref().is_some_and(|owner| !owner.parts().is_empty())
    }

    /// Whether a copy differs from its original in anything that matters.
    fn is_needed(&self, id: usize) -> bool {
        let copies = self.copies.borrow();
        let Some(copy) = &copies.list[id].1 else {
            return true;
        };
        let matters = |rewrite: &Rewrite| !matches!(rewrite, Rewrite::Stop(None) | Rewrite::Format) || copy.needs.iteration;
        !copy.replaced.is_empty() || !copy.task.wraps.is_empty() || !copy.task.sites.is_empty() || copy.task.rewrites.values().any(matters)
    }

    /// The arguments of a call, as they are written.
    fn written(&self, region: &Region<'_>, id: NodeId, function: FunctionId) -> Option<Vec<Argument>> {
        let tree = &region.code.tree;
        let mut arguments: Vec<_> = tree.arguments(id).iter().map(|&node| Argument::Written(node)).collect();
        if !matches!(tree[id].kind, Kind::Call) {
            let receiver = tree[id].kids[0];
            let types: Vec<Ty> = std::iter::successors(Some(tree[receiver].ty.clone()), Ty::target).collect();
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
    fn whole(&self, variable: &Variable, handed: &Handed, is_mut: bool, is_lender: bool) -> Option<(Role, Form, Passing)> {
        let is_target = matches!(variable.form, Form::Borrowed | Form::Shown) || variable.form == Form::Owned && !matches!(variable.ty, Ty::Ref(..));
        let form = if is_mut { Form::Borrowed } else { Form::Shown };
        let is_same = !handed.is_slice && (variable.form == Form::Borrowed) == is_mut;
        match variable.role {
            _ if !is_target => None,
            Role::Sink => Some((Role::Sink, form, Passing::Same)),
            _ if !variable.is_view() || is_mut && !variable.is_exclusive => None,
            _ if is_same => Some((if is_mut { variable.role } else { Role::Frozen }, form, Passing::View(is_mut))),
            // A new view would not live as long as the result.
            _ => (!is_lender).then_some((if is_mut { variable.role } else { Role::Frozen }, form, Passing::Converted(is_mut, handed.is_slice))),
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
            return if follow.handed.iter().any(Option::is_some) { Err(()) } else { Ok(None) };
        };
        if follow.is_twin {
            return self.twin_call(region, variables, follow, (id, written)).map(Some).ok_or(());
        }
        let (code, mut slots, mut replaced, mut passed) = (self.code(follow.function).ok_or(())?, Vec::new(), Vec::new(), Vec::new());
        for (parameter, handed) in follow.handed.iter().enumerate().filter_map(|(n, handed)| Some((n, handed.as_ref()?))) {
            let mut add = |n: usize, (role, form, passing): (Role, Form, Passing)| {
                slots.push(Slot {
                    parameter,
                    fields: variables[n].path.fields[handed.path.fields.len()..].to_vec(),
                    role,
                    form,
                    is_exclusive: matches!(passing, Passing::View(true) | Passing::Converted(true, _)),
                    is_lasting: variables[n].is_lasting,
                });
                passed.push(Argument::Variable(n, passing));
            };
            if let Some(n) = variables.iter().position(|variable| variable.path.contains(&handed.path)) {
                let (is_mut, is_lender) = (code.tree.signature.inputs[parameter].is_mut_ref(), self.lender(&code.tree) == Some(Some(parameter)));
                match self.whole(&variables[n], handed, is_mut, is_lender).filter(|_| variables[n].path == handed.path) {
                    Some(passing) => add(n, passing),
                    None if variables[n].role == Role::Sink => return Err(()),
                    None => continue,
                }
            } else {
                for (n, variable) in variables.iter().enumerate() {
                    let mut own = scan.accesses.iter().filter(|access| access.at == handed.at && access.is_part && variable.path.contains(&access.place.path)).peekable();
                    if own.peek().is_none() {
                        continue;
                    }
                    let writes = own.any(|access| access.want.may_write()) && variable.is_exclusive;
                    match variable.role {
                        Role::Shared | Role::Sink => add(n, (variable.role, variable.form, Passing::Same)),
                        _ if !variable.is_view() => return Err(()),
                        role => add(n, (if writes { role } else { Role::Frozen }, variable.form, Passing::View(writes))),
                    }
                }
            }
            replaced.push(parameter);
        }
        let is_own = self.home.function == Some(follow.function);
        let place = self.copies.borrow().list.len();
        let key = Key {
            function: follow.function,
            has_sites: has_sites && code.has_sites() && (is_own || self.index.functions[follow.function].mark == Some(crate::index::Mark::Helper)),
            steady: steady.filter(|_| !self.effects.calls_itself(follow.function)).map(|steady| (place, steady)),
            slots,
            replaced: replaced.clone(),
            is_entry: false,
        };
        let copy = self.copy(key).ok_or(())?;
        let is_told = self.is_told(follow.function, &replaced);
        let kept = written.into_iter().enumerate().filter(|(n, _)| !replaced.contains(n)).map(|(_, argument)| argument);
        Ok(self.is_needed(copy).then(|| Call {
            target: Target::Copy(copy),
            arguments: kept.chain(passed).collect(),
            owner: is_told.then(|| tree.arguments(id)[0]),
        }))
    }

    fn twin_call(&self, region: &Region<'_>, variables: &[Variable], follow: &Follow, (id, written): (NodeId, Vec<Argument>)) -> Option<Call> {
        let (tree, interface) = (&region.code.tree, self.interface(follow.function)?);
        let exact = |parameter: usize, field: &[Member]| {
            let path = follow.handed[parameter].as_ref()?.path.joined(field);
            variables.iter().position(|variable| variable.path == path)
        };
        let is_apart = |n: usize| follow.handed[n].as_ref().is_some_and(|handed| variables.iter().all(|variable| !variable.path.contains(&handed.path)));
        let is_root = |n: &usize| interface.openings.iter().any(|opening| opening.parameter == *n && opening.field.is_none());
        let is_sink = |opening: &super::twin::Opening| exact(opening.parameter, opening.field.as_slice()).is_some_and(|n| variables[n].role == Role::Sink);
        let variant = match () {
            () if interface.replaced.is_empty() || interface.replaced.iter().any(|n| !is_root(n) && !is_apart(*n)) => Variant::Whole,
            () if interface.openings.iter().any(is_sink) => Variant::Sinks,
            () => Variant::Views,
        };
        let (mut written, mut passed): (Vec<_>, _) = (written.into_iter().map(Some).collect(), Vec::new());
        for slot in interface.slots(variant) {
            let (is_mut, own) = (slot.role != Role::Frozen, exact(slot.parameter, &slot.fields));
            let passing = own.and_then(|n| match (variables[n].role, slot.role) {
                (Role::Sink, Role::Sink) | (Role::Shared, Role::Shared) => variables[n].is_lasting.then_some(Passing::Same),
                (Role::Sink, _) | (_, Role::Sink | Role::Shared) => None,
                _ if slot.fields.is_empty() => self.whole(&variables[n], follow.handed[slot.parameter].as_ref()?, is_mut, false).map(|whole| whole.2),
                (Role::Shared, Role::Frozen) => Some(Passing::Shown),
                _ => (variables[n].is_view() && variables[n].form == slot.form && (variables[n].is_exclusive || !is_mut)).then_some(Passing::View(is_mut)),
            });
            passed.push(match own.zip(passing) {
                Some((n, passing)) => Argument::Variable(n, passing),
                None if slot.fields.is_empty() && slot.role != Role::Sink && own.is_none_or(|n| variables[n].role != Role::Sink) => {
                    Argument::Direct(Box::new(written[slot.parameter].take()?), is_mut)
                }
                None => return None,
            });
        }
        let is_kept = |n: &usize| variant == Variant::Whole || !interface.replaced.contains(n);
        let kept = written.into_iter().enumerate().filter(|(n, _)| is_kept(n)).filter_map(|(_, argument)| argument);
        Some(Call {
            target: Target::Twin(follow.function, variant),
            arguments: kept.chain(passed).collect(),
            owner: matches!(tree[id].kind, Kind::Method(..) | Kind::Index(_)).then(|| tree[id].kids[0]),
        })
    }

    /// A copy of the home function without sites, which the plain copies of its sites call as well.
    /// So they are as fast as the user's own code, and their frames as small.
    pub(super) fn plain_copy(&self, own: FunctionId, body: &mut Task) -> Option<usize> {
        let code = self.code(own)?;
        let (tree, id) = (&code.tree, self.copies.borrow().list.len());
        let region = Region {
            code: &code,
            extent: Extent::Function,
            roots: vec![BODY],
            outside: std::collections::BTreeSet::new(),
            parent: None,
        };
        let is_in_macro = |node: NodeId| tree.ancestors(node).any(|outer| tree[outer].original.is_some());
        let is_own = |node: &NodeId| tree.callee(*node).and_then(|meaning| meaning.exact()) == Some(own) && !is_in_macro(*node);
        let is_generic = self.index.impl_of(own).is_some_and(|own| own.header.replace(' ', "").starts_with("impl<"));
        (!is_generic || tree.signature.has_receiver).then_some(())?;
        let calls: Vec<NodeId> = (0..tree.nodes.len()).filter(is_own).collect();
        (!calls.is_empty()).then_some(())?;
        let mut task = Task::default();
        for node in calls {
            let is_in_site = tree.ancestors(node).any(|outer| body.sites.contains_key(&outer));
            for task in [Some(&mut task), is_in_site.then_some(&mut *body)].into_iter().flatten() {
                let Some(arguments) = self.written(&region, node, own) else { continue };
                let call = Call {
                    target: Target::Copy(id),
                    arguments,
                    owner: None,
                };
                task.hoists.extend(super::routes::receiver_hoists(&code, node, &call).map(|hoists| (node, hoists)));
                task.rewrites.insert(node, Rewrite::Follow(call));
            }
        }
        let callee = Callee {
            function: own,
            lender: self.lender(tree).flatten(),
            code: code.clone(),
            task,
            types: Vec::new(),
            replaced: Vec::new(),
            is_plain: true,
            is_told: false,
            is_beside: false,
            is_called: false,
            is_recursive: false,
            leaf: None,
            needs: Needs::default(),
        };
        self.copies.borrow_mut().list.push((None, Some(callee)));
        Some(id)
    }
}
