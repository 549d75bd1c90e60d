//! The role of each variable that a site uses: shared, tracked, or only updated.
//!
//! The generated code must compile whatever the types are. So a variable is borrowed for writing
//! only where that is certain to be allowed, and where it is not, a write stops the task.

use super::binding::{Binding, Holds};
use super::place::{Path, Place, Step};
use super::{Facts, names};
use proc_macro2::TokenStream;
use std::ops::Range;
use syn::Ident;

/// What the code around a place does with it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Want {
    Read,
    /// Copies or moves it.
    Value,
    /// Likewise, or reborrows it if it is a `&mut`.
    Argument,
    /// Calls a method that may take `&mut self`.
    Maybe,
    Write,
    /// Assigns to it.
    Assign,
    /// Changes it in a way that can wait until commit.
    Update,
    /// Likewise, through `&`.
    SharedUpdate,
}

#[derive(Clone)]
pub struct Use {
    pub place: Place,
    pub want: Want,
    /// The borrow may outlast its statement.
    pub is_held: bool,
    /// The use's number in the walk.
    pub order: usize,
    /// The numbers of the uses that a held borrow may be live at.
    pub during: Range<usize>,
    /// A borrow of a copy would do as well.
    pub is_copyable: bool,
    /// The name of the method that is called on it.
    pub method: Option<Ident>,
    /// It is passed to a function that is known to take a `&mut` there.
    pub is_surely_lent: bool,
    /// The use is just `.len()`.
    pub is_length: bool,
    /// The use is in a closure that takes it by value or to another thread.
    pub escapes: bool,
    pub update: Option<UpdateUse>,
}

#[derive(Clone, Copy, Default)]
pub struct UpdateUse {
    /// A call of the variable, which may do anything.
    pub is_callback: bool,
    pub can_fail: bool,
    pub is_assignment: bool,
    /// A push onto the variable itself, or an `extend` of it.
    pub is_push: bool,
}

impl Use {
    pub fn is_certain_write(&self) -> bool {
        matches!(self.want, Want::Write | Want::Assign | Want::Update)
    }

    pub fn may_write(&self, binding: &Binding) -> bool {
        let is_reborrow = self.place.rest.is_empty()
            && match (binding.origin.holds, self.place.path.fields.is_empty()) {
                (Holds::MutRef, _) => true,
                (holds, is_root) => binding.is_mut && (holds == Holds::Perhaps || !is_root),
            };
        match self.want {
            Want::Read | Want::Value | Want::SharedUpdate => false,
            Want::Argument => is_reborrow,
            Want::Maybe => binding.is_mut || binding.origin.holds != Holds::NoMutRef,
            Want::Write | Want::Assign | Want::Update => true,
        }
    }

    pub fn is_assignment(&self) -> bool {
        self.want == Want::Assign || self.update.is_some_and(|update| update.is_assignment)
    }

    fn replaces(&self, path: &Path) -> bool {
        self.is_assignment() && self.place.path == *path && self.place.rest.is_empty()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Only read.
    Shared,
    /// Tracked, through a view.
    Object,
    /// A view that stops the task on a write.
    Frozen,
    /// Only updated, in order at commit.
    Sink {
        through_shared: bool,
        can_fail: bool,
    },
    /// The queue of a worklist loop.
    Outbox,
}

#[derive(Clone)]
pub struct Variable {
    pub path: Path,
    /// The path as the user wrote it.
    pub source: TokenStream,
    pub role: Role,
    /// What the tracked copy calls it.
    pub ident: Ident,
    /// The site gives it a new value, so it may also move the old one out.
    pub is_replaced: bool,
    /// The site may move it, or a field of it, on its way out or to replace the field.
    pub may_be_moved: bool,
    /// The site starts by assigning to its elements, perhaps to all that it goes on to read.
    pub is_scratch: bool,
    pub is_read_first: bool,
    /// A field of an element is read while another is written, so the reader gets a copy.
    pub copies_parts: bool,
    /// Its parts are borrowed apart, which only the variable itself allows. So each iteration
    /// takes it whole.
    pub is_taken_whole: bool,
    /// The view stands for a `&` parameter.
    pub is_peeked: bool,
    /// The enclosing task's own variable, if this is a nested site.
    pub outer: Option<Box<Variable>>,
}

impl Variable {
    pub fn new(path: Path, source: TokenStream, role: Role, ident: Ident) -> Self {
        Self {
            path,
            source,
            role,
            ident,
            is_replaced: false,
            is_taken_whole: false,
            may_be_moved: false,
            copies_parts: false,
            is_scratch: false,
            is_read_first: false,
            is_peeked: false,
            outer: None,
        }
    }

    pub fn is_view(&self) -> bool {
        matches!(self.role, Role::Object | Role::Frozen) && !self.is_taken_whole
    }

    /// Decides what to do if a borrow of one field may be live while another is used, one of them
    /// for writing.
    pub fn keep_parts_apart(&mut self, uses: &[&Use], binding: &Binding) {
        let fields = |one: &Use| -> Vec<Step> {
            let steps = one.place.steps_from(&self.path).into_iter();
            steps
                .filter(|step| matches!(step, Step::Field(_)))
                .collect()
        };
        let clash = |held: &Use, other: &Use| {
            held.during.contains(&other.order)
                && fields(held).iter().zip(fields(other)).any(|(a, b)| *a != b)
                && (held.may_write(binding) || other.may_write(binding))
        };
        let clashing: Vec<_> = (uses.iter())
            .filter(|held| held.is_held && uses.iter().any(|other| clash(held, other)))
            .collect();
        self.is_taken_whole = clashing.iter().any(|held| !held.is_copyable);
        self.copies_parts = !self.is_taken_whole && !clashing.is_empty();
    }

    /// Whether a marked function gains by getting the view. One that is frozen from the start is a
    /// view of the variable as it is declared, which may be a reference.
    pub fn is_offered(&self) -> bool {
        let is_tracked = self.role == Role::Object || self.is_peeked;
        self.is_view()
            && self
                .outer
                .as_ref()
                .map_or(is_tracked, |outer| outer.is_offered())
    }

    /// For messages and reports.
    pub fn name(&self) -> String {
        self.source.to_string().replace(' ', "")
    }
}

/// A borrow that the site stores in a variable outside it. A view could not lend for that long.
#[derive(Clone)]
pub struct Loan {
    pub path: Path,
    pub is_certain: bool,
}

/// What roles depend on, beside the uses.
pub struct Surroundings<'a> {
    /// The bindings outside the site.
    pub bindings: &'a [Binding],
    /// Those below this are captured by a closure around the site.
    pub captured: usize,
    /// The variables of the enclosing task.
    pub outer: &'a [Variable],
    pub has_exits: bool,
    pub loans: &'a [Loan],
    pub facts: &'a Facts,
}

/// The variables of a site, or why it must run in order.
pub fn assign(uses: &[Use], around: &Surroundings<'_>) -> Result<Vec<Variable>, String> {
    // Only the iterator has no name, and a task has only a copy of what its item points to.
    if around
        .loans
        .iter()
        .any(|loan| loan.is_certain && around.bindings[loan.path.root].name.is_none())
    {
        return Err("a `&mut` item that is kept for longer than its iteration".into());
    }
    let uses: Vec<&Use> = uses
        .iter()
        .filter(|u| u.place.path.root < around.bindings.len())
        .collect();
    let paths: Vec<Path> = uses
        .iter()
        .map(|one| reachable(one, &uses, around))
        .collect();
    let mut variables: Vec<Variable> = Vec::new();
    for path in &paths {
        let is_inner = paths
            .iter()
            .any(|other| other != path && other.contains(path));
        if !is_inner && variables.iter().all(|known| known.path != *path) {
            let own: Vec<&Use> = uses
                .iter()
                .copied()
                .filter(|u| path.contains(&u.place.path))
                .collect();
            variables.push(variable(path, &own, around)?);
        }
    }
    Ok(variables)
}

/// As much of a use's path as can be borrowed by itself.
fn reachable(one: &Use, uses: &[&Use], around: &Surroundings<'_>) -> Path {
    let mut path = one.place.path.clone();
    if let Some(outer) = around.outer.iter().find(|outer| outer.path.contains(&path)) {
        return outer.path.clone();
    }
    let binding = &around.bindings[path.root];
    if binding.origin.is_guard {
        path.fields.clear();
    } else if binding.is_writable() && one.may_write(binding) && !one.is_certain_write() {
        // A field on the way may be a shared reference, unless something is written through it.
        let written = uses
            .iter()
            .filter(|u| u.is_certain_write() && u.place.path.root == path.root);
        let common = |other: &&Use| {
            other
                .place
                .path
                .fields
                .iter()
                .zip(&path.fields)
                .take_while(|(a, b)| a == b)
                .count()
        };
        let is_direct = binding.origin.holds == Holds::MutRef;
        let depth = written
            .map(|other| common(other) + 1)
            .max()
            .unwrap_or(usize::from(is_direct));
        path.fields.truncate(depth);
    }
    path
}

fn variable(path: &Path, uses: &[&Use], around: &Surroundings<'_>) -> Result<Variable, String> {
    let binding = &around.bindings[path.root];
    let outer = around.outer.iter().find(|outer| outer.path == *path);
    let is_lent = path.root < around.captured
        || around
            .bindings
            .iter()
            .any(|other| other.origin.borrows.contains(&path.root));
    let is_written = uses.iter().any(|u| u.is_certain_write());
    let is_changing = |one: &&Use| {
        let changes_self = |method| {
            around
                .facts
                .file()
                .is_some_and(|file| file.changes_self(method))
        };
        let is_users = |method: &&Ident| !names::is_on_view(&method.to_string());
        one.is_surely_lent
            || one.want == Want::Maybe
                && one
                    .method
                    .as_ref()
                    .filter(is_users)
                    .is_some_and(changes_self)
    };
    let is_replaced = uses.iter().any(|u| u.replaces(path));
    let loans = around
        .loans
        .iter()
        .filter(|loan| path.contains(&loan.path) || loan.path.contains(path));
    // A variable that is replaced and lends is itself a reference.
    let loan = loans
        .map(|loan| loan.is_certain)
        .max()
        .filter(|_| !is_replaced);
    let role = match outer.map(|outer| outer.role) {
        Some(role @ (Role::Shared | Role::Sink { .. } | Role::Frozen)) => role,
        Some(Role::Outbox) => return Err("a push onto the queue of the loop around it".into()),
        None if uses.iter().all(|u| u.update.is_some()) => Role::Sink {
            through_shared: !is_written,
            can_fail: uses
                .iter()
                .any(|u| u.update.is_some_and(|update| update.can_fail)),
        },
        _ if is_written => Role::Object,
        // While it is lent, the plain program cannot change it either.
        None if loan == Some(true) => Role::Shared,
        _ if uses.iter().any(|u| u.may_write(binding)) => match binding.is_writable() && !is_lent
            || outer.is_none() && uses.iter().any(is_changing)
        {
            true => Role::Object,
            false => Role::Frozen,
        },
        Some(_) => Role::Frozen,
        None => Role::Shared,
    };
    let mut variable = Variable::new(
        path.clone(),
        path.tokens(&uses[0].place.name),
        role,
        around.facts.fresh("variable"),
    );
    variable.is_replaced = is_replaced;
    variable.is_read_first = !uses[0].is_certain_write();
    variable.is_scratch = uses[0].is_assignment()
        && uses[0].place.steps_from(path) == [Step::Index]
        && uses
            .iter()
            .all(|u| !u.is_certain_write() || !u.place.rest.is_empty());
    variable.may_be_moved = !binding.origin.is_reference
        && binding.origin.holds != Holds::MutRef
        && (around.has_exits || uses.iter().any(|u| u.replaces(&u.place.path)));
    if role == Role::Object {
        variable.keep_parts_apart(uses, binding);
    }
    if let Some(outer) = outer {
        variable.is_peeked = outer.is_peeked;
        variable.is_replaced |= outer.is_replaced;
        variable.outer = Some(Box::new(outer.clone()));
        if matches!(role, Role::Shared | Role::Sink { .. }) {
            variable.ident = outer.ident.clone();
        }
    }
    let name = variable.name();
    if binding.origin.is_uninitialised && role != Role::Shared {
        Err(format!("`{name}`, which may have no value yet"))
    } else if variable.is_replaced
        && path.fields.is_empty()
        && binding.origin.holds == Holds::MutRef
    {
        Err(format!("`{name}`, a `&mut` that the site points elsewhere"))
    } else if role != Role::Shared && uses.iter().any(|u| u.escapes) {
        Err(format!(
            "`{name}`, which a closure takes by value or to another thread"
        ))
    } else if matches!(role, Role::Object | Role::Frozen)
        && loan.is_some_and(|is_certain| is_certain || !is_written)
    {
        Err(format!(
            "`{name}`, which may change and is borrowed for longer than an iteration"
        ))
    } else if outer.is_some_and(|outer| outer.is_taken_whole) {
        Err(format!("`{name}`, whose parts are borrowed apart"))
    } else {
        Ok(variable)
    }
}
