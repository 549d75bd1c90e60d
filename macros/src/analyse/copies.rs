//! Plans the copies of callees.
//!
//! A copy is made for the roles that its caller's variables have, so it takes just the views, sinks
//! and handles that the caller holds.

use super::exits::Extent;
use super::plan::{
    Call, Callee, Form, Needs, Rewrite, Role, Subject, Supply, Target, Task, Variable, Wrap,
};
use super::routes::Style;
use super::scan::Region;
use super::{Analyser, Path};
use crate::index::FunctionId;
use crate::tree::{BODY, Kind, NodeId};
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
    pub is_split: bool,
}

/// All that tells two copies of a function apart.
#[derive(Clone, PartialEq)]
pub struct Key {
    pub function: FunctionId,
    pub slots: Vec<Slot>,
    pub replaced: Vec<usize>,
    /// If it keeps results: the call that it is for, and the parameters that are the same in every
    /// run.
    pub steady: Option<(usize, Vec<usize>)>,
    pub has_sites: bool,
    /// Another module calls it, and hands it all that a copy can need.
    pub is_entry: bool,
}

#[derive(Default)]
pub struct Copies {
    /// `None` while it is being planned.
    pub(super) list: Vec<(Option<Key>, Option<Callee>)>,
    recursive: Vec<usize>,
    /// The numbers that kept results have been given.
    pub kept: usize,
}

fn targets(task: &Task) -> Vec<&Target> {
    let own = task.rewrites.values().filter_map(|rewrite| match rewrite {
        Rewrite::Follow(call) => Some(&call.target),
        _ => None,
    });
    own.chain(
        task.sites
            .values()
            .flat_map(|site| site.tasks())
            .flat_map(targets),
    )
    .collect()
}

fn defers_effects(task: &Task) -> bool {
    task.rewrites
        .values()
        .any(|rewrite| matches!(rewrite, Rewrite::Defer(update) if update.sink.is_none()))
        || task
            .sites
            .values()
            .flat_map(|site| site.tasks())
            .any(defers_effects)
}

impl Copies {
    /// The copies, each with what it or any that it calls needs. The function's `body` calls some,
    /// and the `entries` are called from elsewhere.
    pub fn finish(self, body: &Task, entries: Vec<usize>) -> Vec<Callee> {
        let mut copies: Vec<Callee> = self.list.into_iter().filter_map(|entry| entry.1).collect();
        self.recursive
            .iter()
            .for_each(|&id| (copies[id].is_recursive, copies[id].needs.iteration) = (true, true));
        let copy_of = |target: &Target| match target {
            Target::Copy(id) => Some(*id),
            Target::Twin(..) => None,
        };
        let mut open: Vec<usize> = targets(body)
            .into_iter()
            .filter_map(copy_of)
            .chain(entries)
            .collect();
        while let Some(id) = open.pop() {
            if !std::mem::replace(&mut copies[id].is_called, true) {
                open.extend(
                    targets(&copies[id].task)
                        .into_iter()
                        .filter_map(copy_of)
                        .chain(copies[id].leaf),
                );
            }
        }
        loop {
            let needs = |copy: &Callee| {
                let called = targets(&copy.task).into_iter().map(|target| match target {
                    Target::Copy(id) => copies[*id].needs,
                    Target::Twin(..) => Needs::ALL,
                });
                called.chain(copy.leaf.map(|leaf| copies[leaf].needs)).fold(
                    copy.needs,
                    |own, more| Needs {
                        iteration: own.iteration || more.iteration,
                        world: own.world || more.world,
                        depth: own.depth || more.depth,
                    },
                )
            };
            let grown: Vec<Needs> = copies.iter().map(needs).collect();
            if copies
                .iter()
                .zip(&grown)
                .all(|(copy, needs)| copy.needs == *needs)
            {
                return copies;
            }
            copies
                .iter_mut()
                .zip(grown)
                .for_each(|(copy, needs)| copy.needs = needs);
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
        let known = self
            .copies
            .borrow()
            .list
            .iter()
            .position(|entry| entry.0.as_ref() == Some(&key));
        if let Some(id) = known {
            let copies = &mut *self.copies.borrow_mut();
            copies
                .recursive
                .extend(copies.list[id].1.is_none().then_some(id));
            return Some(id);
        }
        let code = self.code(key.function)?;
        let (tree, root) = (&code.tree, |parameter: usize| {
            code.tree.parameters[parameter].binds[0]
        });
        let written = |slot: &Slot| {
            shown(
                self.types_along(&code, slot.parameter, &slot.fields)
                    .into_iter()
                    .nth(slot.fields.len())?,
                slot.form,
            )
        };
        let types = key.slots.iter().map(written).collect::<Option<_>>()?;
        let id = self.copies.borrow().list.len();
        self.copies
            .borrow_mut()
            .list
            .push((Some(key.clone()), None));
        let region = Region {
            code: &code,
            extent: Extent::Function,
            roots: vec![BODY],
            outside: key
                .replaced
                .iter()
                .map(|&parameter| root(parameter))
                .collect(),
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
                is_split: slot.is_split,
                is_generator: false,
                is_derived: false,
            }
        };
        let style = Style {
            has_sites: key.has_sites,
            steady: key.steady.as_ref().map(|steady| {
                steady
                    .1
                    .iter()
                    .flat_map(|&n| tree.parameters[n].binds.clone())
                    .collect()
            }),
            stepped: Vec::new(),
        };
        let task = self.task(
            &region,
            &self.scan(&region),
            key.slots.iter().map(variable).collect(),
            &style,
        );
        let keeps = task
            .wraps
            .values()
            .flatten()
            .any(|wrap| matches!(wrap, Wrap::Keep(..) | Wrap::KeepInside(_)));
        let acts = task.rewrites.iter().any(|(&node, rewrite)| match rewrite {
            Rewrite::Format => !matches!(
                tree[node].kind,
                Kind::Macro(crate::tree::Family::Write(_), _)
            ),
            other => matches!(other, Rewrite::Defer(_)),
        });
        let has_sites = !task.sites.is_empty();
        let is_told = self.is_told(key.function, &key.replaced)
            || key.is_entry && self.index.impl_of(key.function).is_some();
        let leaf = (has_sites && !key.is_entry)
            .then(|| {
                self.copy(Key {
                    has_sites: false,
                    ..key.clone()
                })
            })
            .flatten();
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
    pub(super) fn is_told(&self, function: FunctionId, replaced: &[usize]) -> bool {
        let signature = self.index.signature(function);
        replaced.contains(&0)
            && signature.has_receiver
            && signature
                .names
                .owner
                .as_ref()
                .is_some_and(|owner| !owner.parts().is_empty())
    }

    /// Whether a copy differs from its original in anything that matters.
    pub(super) fn is_needed(&self, id: usize) -> bool {
        let copies = self.copies.borrow();
        let Some(copy) = &copies.list[id].1 else {
            return true;
        };
        let matters = |rewrite: &Rewrite| {
            !matches!(rewrite, Rewrite::Stop(None) | Rewrite::Format) || copy.needs.iteration
        };
        !copy.replaced.is_empty()
            || !copy.task.wraps.is_empty()
            || !copy.task.sites.is_empty()
            || copy.task.rewrites.values().any(matters)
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
        let is_in_macro = |node: NodeId| {
            tree.ancestors(node)
                .any(|outer| tree[outer].original.is_some())
        };
        let is_own = |node: &NodeId| {
            tree.callee(*node).and_then(|meaning| meaning.exact()) == Some(own)
                && !is_in_macro(*node)
        };
        let is_generic = self
            .index
            .impl_of(own)
            .is_some_and(|own| own.header.replace(' ', "").starts_with("impl<"));
        (!is_generic || tree.signature.has_receiver).then_some(())?;
        let calls: Vec<NodeId> = (0..tree.nodes.len()).filter(is_own).collect();
        (!calls.is_empty()).then_some(())?;
        let mut task = Task::default();
        for node in calls {
            let is_in_site = tree
                .ancestors(node)
                .any(|outer| body.sites.contains_key(&outer));
            for task in [Some(&mut task), is_in_site.then_some(&mut *body)]
                .into_iter()
                .flatten()
            {
                let Some(arguments) = self.written(&region, node, own) else {
                    continue;
                };
                let call = Call {
                    target: Target::Copy(id),
                    arguments,
                    owner: None,
                };
                task.hoists.extend(
                    super::hoists::receiver_hoists(&code, node, &call).map(|hoists| (node, hoists)),
                );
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
