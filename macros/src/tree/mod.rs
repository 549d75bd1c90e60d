//! The second stage: a function's body as a tree, with its names resolved and its types as far as
//! declarations show them.
//!
//! Each node keeps its own tokens as a *shell*, with a hole for each child. So a later stage can
//! write a node out again without knowing its syntax.

mod build;
mod calls;
pub mod chains;
mod invocations;
pub mod marks;
mod methods;
mod patterns;
mod shell;
mod standard;
mod statements;
mod types;

pub use standard::{Standard, Takes, is_iterator_method, is_number_method, item_of};

use crate::index::{Config, FunctionId, Index, Signature, Surroundings, Ty};
use proc_macro2::{Ident, Span, TokenStream};
use std::ops::Range;
use std::rc::Rc;
use syn::{Attribute, ItemFn, Lifetime, Member, Pat};

/// Nodes are numbered in the order of the source, each before its children.
pub type NodeId = usize;
pub type LocalId = usize;

/// The statements of the function.
pub const BODY: NodeId = 1;

/// A variable.
pub struct Local {
    pub name: Ident,
    pub is_mut: bool,
    pub ty: Ty,
    /// Its whole type is written out.
    pub is_annotated: bool,
    /// The node that declares it, or 0 for a parameter.
    pub declared_at: NodeId,
    /// The value that its pattern takes apart.
    pub source: Option<NodeId>,
}

#[derive(Clone)]
pub struct Pattern {
    pub syntax: Pat,
    pub binds: Vec<LocalId>,
    /// It has a `ref`, and whether one is `ref mut`.
    pub by_ref: Option<bool>,
    /// It is one name, which takes the whole value.
    pub is_name: bool,
}

/// What a path or a method's name may refer to.
#[derive(Clone, Default)]
pub struct Meaning {
    /// The crate's functions that it may be.
    pub functions: Vec<FunctionId>,
    /// It is known to be the first of them.
    pub is_exact: bool,
    /// The items of other crates that it may be.
    pub foreign: Vec<Vec<String>>,
    /// The crate's constants and statics that it may be.
    pub values: Vec<usize>,
    /// It may be something of the crate's that was not found.
    pub is_unread: bool,
    /// It makes a value of its arguments, and does nothing else.
    pub is_constructor: bool,
    /// It is known to be this method of the standard library's.
    pub standard: Option<Standard>,
}

impl Meaning {
    pub fn exact(&self) -> Option<FunctionId> {
        self.functions.first().copied().filter(|_| self.is_exact)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Arithmetic,
    Comparison,
    /// `&&` or `||`.
    Lazy,
}

/// The macros that are known without being expanded. Their arguments are the node's children.
#[derive(Clone, PartialEq, Eq)]
pub enum Family {
    /// Makes a text or an error.
    Format,
    Panic,
    Assert,
    /// Prints, and whether with a line's end.
    Print(bool),
    Write(bool),
    Dbg,
    /// Writes a log record, for this crate and at this level.
    Log(String, String),
    Bail,
    Ensure,
    /// `vec![a, b]`.
    List,
    /// `vec![a; n]`.
    Fill,
}

#[derive(Clone)]
pub enum Kind {
    Local(LocalId),
    Item(Meaning),
    Literal,
    Field(Member),
    /// With the crate's own `index` and `index_mut`, if it calls them.
    Index([Option<FunctionId>; 2]),
    Deref,
    /// Whether it is `&mut`.
    Borrow(bool),
    Unary,
    Binary(Operator),
    Assign,
    /// `+=` and the like.
    Compound,
    Cast,
    Range,
    Tuple,
    Array,
    Repeat,
    Struct,
    /// The first child is what is called.
    Call,
    /// The first child is the receiver.
    Method(String, Meaning),
    Try,
    /// Statements between braces, which are in the parent's shell.
    Body,
    Block,
    Unsafe,
    If,
    /// The `let` in a condition.
    Test(Pattern),
    Match,
    /// A guard, if there is one, and a value.
    Arm(Pattern),
    For(Pattern),
    While,
    Loop,
    /// Whether it is `move`.
    Closure(Vec<Pattern>, bool),
    /// With the loop or block that it leaves.
    Break(NodeId),
    Continue(NodeId),
    /// With the closure that it leaves, or 0.
    Return(NodeId),
    /// A value and an `else`, if there are any.
    Let(Pattern),
    /// Whether it has a semicolon.
    Statement(bool),
    /// An item, with the function if it is one.
    Declaration(Option<FunctionId>),
    Macro(Family, syn::Path),
    /// What a `macro_rules!` comes to.
    Expansion,
    /// Code that cannot be looked into, and what it is.
    Opaque(String),
}

pub struct Node {
    pub kind: Kind,
    pub kids: Vec<NodeId>,
    pub parent: NodeId,
    /// The first node after its descendants.
    pub end: NodeId,
    pub ty: Ty,
    pub span: Span,
    pub label: Option<Lifetime>,
    /// Those of a node that can be a site.
    pub attributes: Vec<Attribute>,
    pub is_marked: bool,
    /// The variables that an opaque node names.
    pub mentions: Vec<LocalId>,
    /// A macro call as it was written.
    pub original: Option<TokenStream>,
    shell: TokenStream,
    /// The parentheses around it, the outermost first.
    parentheses: Vec<Span>,
    /// The field that it is the short form of, in a struct's literal.
    shorthand: Option<Member>,
}

pub struct Tree {
    pub nodes: Vec<Node>,
    pub locals: Vec<Local>,
    /// The receiver comes first.
    pub parameters: Vec<Pattern>,
    pub header: syn::Signature,
    pub signature: Rc<Signature>,
    /// What in it depends on its place in the source, or cannot stand twice, by node.
    pub unique: Vec<(NodeId, Unique)>,
    /// It has a `cfg` that was not settled.
    pub is_conditional: bool,
    /// The variables in scope at each node that can be a site.
    visible: Vec<(NodeId, Vec<LocalId>)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unique {
    /// It gives its own line or file.
    Located,
    /// A static or an `impl`.
    Instance,
    /// A type, of which a copy would be another.
    Type,
}

impl std::ops::Index<NodeId> for Tree {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id]
    }
}

impl Tree {
    /// The tree of a function whose `cfg`s have been settled as far as they can be.
    pub fn new(
        index: &Index,
        config: &Config,
        function: &ItemFn,
        at: (Option<FunctionId>, Option<&Surroundings>),
    ) -> Self {
        build::Builder::build(index, config, function, at)
    }

    /// The tree of a function of the index, with its tokens at `span`.
    pub fn of(index: &Index, config: &Config, id: FunctionId, span: Option<Span>) -> Option<Self> {
        let function = &index.functions[id];
        let tokens = format!("{} {}", function.header, function.body.as_ref()?)
            .parse()
            .ok()?;
        let mut parsed = syn::parse2(match span {
            Some(span) => crate::tokens::respan(tokens, span),
            None => tokens,
        })
        .ok()?;
        syn::visit_mut::VisitMut::visit_item_fn_mut(&mut config.strip(), &mut parsed);
        Some(Self::new(
            index,
            config,
            &parsed,
            (Some(id), Some(&function.around)),
        ))
    }

    /// The node and its descendants.
    pub fn within(&self, id: NodeId) -> Range<NodeId> {
        id..self[id].end
    }

    /// The nodes around this one, the innermost first.
    pub fn ancestors(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        let parents = std::iter::successors(Some(self[id].parent), |&id| Some(self[id].parent));
        parents.take_while(|&id| id != 0)
    }

    pub fn is_loop(&self, id: NodeId) -> bool {
        matches!(self[id].kind, Kind::For(_) | Kind::While | Kind::Loop)
    }

    /// The closure that a node is in, or 0.
    pub fn closure_of(&self, id: NodeId) -> NodeId {
        let mut closures = self
            .ancestors(id)
            .filter(|&id| matches!(self[id].kind, Kind::Closure(..)));
        closures.next().unwrap_or(0)
    }

    /// What a call or a method call may call.
    pub fn callee(&self, id: NodeId) -> Option<&Meaning> {
        match &self[id].kind {
            Kind::Method(_, meaning) => Some(meaning),
            Kind::Call => match &self[self[id].kids[0]].kind {
                Kind::Item(meaning) => Some(meaning),
                _ => None,
            },
            _ => None,
        }
    }

    /// The arguments of a call, a method call or an index, the receiver first.
    pub fn arguments(&self, id: NodeId) -> &[NodeId] {
        &self[id].kids[usize::from(matches!(self[id].kind, Kind::Call))..]
    }

    /// The name of a method, or the last name of a foreign function.
    pub fn callee_name(&self, id: NodeId) -> Option<&str> {
        match &self[id].kind {
            Kind::Method(name, _) => Some(name),
            _ => self.callee(id)?.foreign.first()?.last().map(String::as_str),
        }
    }

    /// Whether the variable can be named at the start of a site.
    pub fn is_visible(&self, local: LocalId, site: NodeId) -> bool {
        let at = self
            .visible
            .iter()
            .rfind(|(node, _)| self.within(*node).contains(&site));
        at.is_some_and(|(_, locals)| locals.contains(&local))
    }
}
