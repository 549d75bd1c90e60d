//! What the analysis decides, and all that the emitter needs to know.

mod sites;

pub use sites::{
    Exit, Group, Inside, Isolation, Items, Loop, Part, Remark, Shape, Site, Source, Strand,
};

use super::Code;
use super::place::Path;
use crate::index::{FunctionId, Ty};
use crate::tree::{LocalId, NodeId};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::rc::Rc;

/// The plan of a marked function.
pub struct Plan {
    /// How its own body is written: plain, but for its sites.
    pub body: Task,
    pub copies: Vec<Callee>,
    /// What it does when its recursion has grown deep.
    pub when_deep: Option<Deep>,
    /// The copies by which sites in other modules call it, if it is a helper.
    pub twin: Option<Twin>,
    /// The types that the runtime looks for where the analysis could not see a type.
    pub suspects: String,
    /// The types that its tasks copy field by field.
    pub mirrored: Vec<crate::index::Mirrored>,
    /// None of the suspects is the crate's own.
    pub is_calm: bool,
}

pub enum Deep {
    /// It goes on in this copy, which has no sites.
    Copy(usize),
    /// It runs its body without sites, and otherwise keeps them out of its frame.
    Inline,
}

pub struct Twin {
    /// The copies, by `Variant`.
    pub copies: Vec<(Variant, usize)>,
    /// The fields of `Self` that it hands out, if it has a receiver.
    pub fields: Vec<(syn::Member, syn::Type)>,
}

/// The copies of a helper that another module can choose between.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    /// It takes its arguments as they are written.
    Whole,
    Views,
    /// It takes sinks for what it only updates.
    Sinks,
}

/// A copy of a function, with some of its parameters replaced by variables.
pub struct Callee {
    pub function: FunctionId,
    pub code: Rc<Code>,
    pub task: Task,
    /// The type that each variable shows, as it is written in the function's module.
    pub types: Vec<syn::Type>,
    /// The parameters that are left out.
    pub replaced: Vec<usize>,
    /// The parameter whose lifetime its result has, if it borrows.
    pub lender: Option<usize>,
    /// It is the user's own code, but for its calls of itself.
    pub is_plain: bool,
    pub is_recursive: bool,
    /// It is of a nested function, and stands beside that.
    pub is_beside: bool,
    /// Something calls it. Its original may have turned out to do as well.
    pub is_called: bool,
    /// It is told the type that its `impl` is for, which its arguments do not show.
    pub is_told: bool,
    /// The copy without sites to run instead, far from a task's root.
    pub leaf: Option<usize>,
    pub needs: Needs,
}

/// What a copy is handed beside its arguments.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Needs {
    pub iteration: bool,
    /// The sink of deferred effects.
    pub world: bool,
    /// How many calls below its task's root it runs.
    pub depth: bool,
}

impl Needs {
    pub const ALL: Self = Self {
        iteration: true,
        world: true,
        depth: true,
    };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Only read.
    Shared,
    /// Tracked, through a view.
    Object,
    /// A view that stops the task on a write.
    Frozen,
    /// Only updated, in order at commit.
    Sink,
    /// The queue of a worklist loop.
    Outbox,
}

/// How what a view or a sink holds relates to the variable's own type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Owned,
    /// The variable is a `&mut` to it.
    Borrowed,
    /// The variable is a `&` to it.
    Shown,
    /// The compiler says whether it is owned or borrowed.
    Asked,
}

/// Where an episode gets a variable from.
#[derive(Clone, PartialEq, Eq)]
pub enum Supply {
    /// By its name.
    Named,
    /// From the view, with this number, of the task around it.
    Lent(usize),
    /// It is that task's own.
    Inherited,
    /// From a helper, which hands out the fields of the path's first so many steps. The one that it
    /// needs has this place among them.
    Split {
        helper: String,
        depth: usize,
        place: usize,
        is_mut: bool,
    },
}

/// What the compiler is asked about, to know whether a variable can be shared.
#[derive(Clone, PartialEq, Eq)]
pub enum Subject {
    Itself,
    /// What a closure captures.
    Captures(Vec<LocalId>),
    /// Nothing: it cannot be.
    Unfit,
}

#[derive(Clone)]
pub struct Variable {
    /// Unique in the function.
    pub number: usize,
    pub path: Path,
    pub name: String,
    pub ty: Ty,
    pub role: Role,
    pub form: Form,
    pub supply: Supply,
    pub subject: Subject,
    /// Not all of its type is known, so the runtime looks at the type's name.
    pub is_checked: bool,
    /// The task holds its view by `&mut`.
    pub is_exclusive: bool,
    /// It outlasts every task, being a variable of the outermost site.
    pub is_lasting: bool,
    /// Its parts are borrowed apart, which only the variable itself allows. So each iteration takes
    /// it whole.
    pub is_taken_whole: bool,
    /// Parts of its elements are written by themselves.
    pub is_split: bool,
    /// It may be a random generator.
    pub is_generator: bool,
    /// Its elements or keys have derived traits, by which the memory can tell more of them.
    pub is_derived: bool,
}

impl Variable {
    pub fn is_view(&self) -> bool {
        matches!(self.role, Role::Object | Role::Frozen) && !self.is_taken_whole
    }
}

/// How some code is written: as a task, as a callee of one, or plain.
#[derive(Default)]
pub struct Task {
    pub extent: super::Extent,
    pub variables: Vec<Variable>,
    /// The variables that were declared without a value, and that only this task uses.
    pub privates: Vec<LocalId>,
    pub rewrites: HashMap<NodeId, Rewrite>,
    /// The innermost first.
    pub wraps: HashMap<NodeId, Vec<Wrap>>,
    /// The nodes to compute, in order, before the one that they are in. A view borrows earlier and
    /// more than the built-in operators do.
    pub hoists: HashMap<NodeId, Vec<NodeId>>,
    /// The places among those that are then borrowed for writing.
    pub lent_places: BTreeSet<NodeId>,
    pub sites: BTreeMap<NodeId, Site>,
    /// The variables whose types other code asks about or must share.
    pub linked: BTreeSet<LocalId>,
    /// The variables from outside, which it cannot name.
    pub outside: BTreeSet<LocalId>,
}

/// How a variable is reached.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// As a place of its own type.
    Place,
    /// As the view itself, for indexing and for the view's own methods.
    View,
    /// Likewise, for an `entry` that leaves its key present.
    Keeping,
    /// Likewise, for an element that is assigned to without being read.
    Overwrite,
}

/// What stands in a node's place.
pub enum Rewrite {
    Variable(usize, Reach),
    /// The task stops, because the iteration leaves its site or else for this reason. The node is
    /// kept for the types that it settles.
    Stop(Option<String>),
    /// The iteration ends.
    Next,
    /// A `?` or an `ensure!` that would leave the site.
    Pass,
    Defer(Update),
    /// A print macro, or a `write!`, whose text is made first.
    Format,
    Follow(Call),
    /// An assignment to the whole of a view, and whether it is left out if the value is the same.
    Set(usize, bool),
    /// A part of an element.
    Part(Trail),
    /// The length of such a part, or else whether it is empty.
    Measure(Trail, bool),
    /// `get_disjoint_mut` on this variable.
    Disjoint(usize),
    /// The length of this variable, as it was when the episode began.
    Length(usize),
    /// What a worklist's queue would say.
    Answer(Answer),
}

/// The way from a variable to a part of one of its elements.
pub struct Trail {
    pub variable: usize,
    pub first: NodeId,
    pub links: Vec<Link>,
}

pub enum Link {
    Index(NodeId),
    /// With its number in its struct.
    Field(u8, syn::Member),
}

#[derive(Clone, Copy)]
pub enum Answer {
    Is(bool),
    Peeked,
    Popped,
}

/// What goes around a node.
#[derive(Clone, PartialEq, Eq)]
pub enum Wrap {
    /// The plain program may move it, so the task copies it.
    Copy,
    /// It outlives the iteration, which it may only if its type shows that it borrows nothing.
    Detach,
    /// `&mut *`.
    Reborrow,
    /// `&mut`.
    Lend,
    /// A body that starts with a poll.
    Poll,
    /// An iterator that polls.
    Watch,
    /// The size of an allocation.
    Afford,
    /// The number of copies of one.
    AffordEach,
    /// An iterator that is collected.
    AffordItems,
    /// A log macro that is passed over if its level is off.
    IfEnabled,
    /// Its result is kept across a rollback, under this number, if these variables hide no cell.
    Keep(u8, Vec<LocalId>),
    /// A call whose callee keeps results, on the same condition.
    KeepInside(Vec<LocalId>),
    /// A step of the backbone, which has one type in the task and ahead of it.
    Step,
}

/// How a value gets from a task to the keeper.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Carriage {
    /// As it is.
    Send,
    /// As it is, if its type shows that it borrows nothing.
    Detach,
    /// Likewise, or as a copy of what it points to.
    Own,
    /// As a copy of what it points to, which is known to borrow nothing.
    Lend,
}

/// What is done to an operand before it is carried.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Preparation {
    Nothing,
    /// It is borrowed, and the keeper has the place again.
    Borrow,
    /// The items of an iterator are gathered, and cloned if the flag is set.
    Gather(bool),
    /// The elements are taken out of a `&mut Vec`.
    Drain,
    /// The arguments of a `write!` are formatted.
    Format,
}

#[derive(Clone)]
pub struct Operand {
    pub node: NodeId,
    pub preparation: Preparation,
    pub carriage: Carriage,
    /// It needs to know the type that is expected of it.
    pub is_coerced: bool,
}

/// A statement that is cut in two. The task computes its operands, and the rest, its *spine*, runs
/// in order at commit.
#[derive(Clone)]
pub struct Update {
    /// The variable that it changes, if it is not just an effect.
    pub sink: Option<usize>,
    /// In order of evaluation.
    pub operands: Vec<Operand>,
    /// The mention of the old value that would move it, and so copies it.
    pub copied: Option<NodeId>,
    /// The line of a callee's log record, which is then put together without its macro.
    pub line: Option<u32>,
}

pub enum Target {
    Copy(usize),
    /// A copy that the helper itself makes.
    Twin(FunctionId, Variant),
}

/// How a view is handed to a copy.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Passing {
    /// The handle or the sink, as it is.
    Same,
    /// The view, and whether by `&mut`.
    View(bool),
    /// A new view of the same variable, whether by `&mut`, and whether as a slice.
    Converted(bool, bool),
    /// A view of a variable that is only read.
    Shown,
}

pub enum Argument {
    Written(NodeId),
    /// A receiver, after so many `*`s, and whether it is then borrowed by `&mut`.
    Receiver(NodeId, usize, Option<bool>),
    Variable(usize, Passing),
    /// A view that goes straight to one of the first two, and whether it may write.
    Direct(Box<Argument>, bool),
}

pub struct Call {
    pub target: Target,
    /// Those that are written out come first, in their order.
    pub arguments: Vec<Argument>,
    /// The receiver, if the copy needs to be told its type.
    pub owner: Option<NodeId>,
}
