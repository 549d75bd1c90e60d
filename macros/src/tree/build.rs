//! Walks a function's syntax, and makes its tree.

use super::shell::{hole, operands, take, take_statements};
use super::{Kind, LocalId, Node, NodeId, Operator, Tree, marks};
use crate::index::{
    Config, FunctionId, Index, Names, Surroundings, Ty, attributes, is_conditional,
};
use crate::tokens::{is_generated, words};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use std::rc::Rc;
use syn::spanned::Spanned;
use syn::{BinOp, Expr, FnArg, ItemFn, Label, Lifetime, UnOp};

/// A `macro_rules!` of the function's own.
pub(super) struct LocalMacro {
    pub(super) name: Ident,
    pub(super) rules: TokenStream,
    /// The variables in scope at its definition.
    pub(super) scope: Vec<LocalId>,
}

pub(super) struct Builder<'a> {
    pub(super) index: &'a Index,
    pub(super) config: &'a Config,
    pub(super) around: Option<&'a Surroundings>,
    pub(super) names: Names,
    pub(super) tree: Tree,
    pub(super) scope: Vec<LocalId>,
    pub(super) macros: Vec<LocalMacro>,
    /// The macro calls that may still be expanded, which ends a recursion.
    pub(super) expansions_left: usize,
    /// The words of items that the index has not seen, and of macro calls that may declare them.
    pub(super) unread: Vec<String>,
    /// The node that is being built, and those around it.
    open: Vec<NodeId>,
    pub(super) is_indexed: bool,
}

fn label(label: &Option<Label>) -> Option<Lifetime> {
    label.as_ref().map(|label| label.name.clone())
}

fn operator(op: &BinOp) -> Kind {
    use BinOp::{
        Add, And, BitAnd, BitOr, BitXor, Div, Eq, Ge, Gt, Le, Lt, Mul, Ne, Or, Rem, Shl, Shr, Sub,
    };
    match op {
        Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_) => Kind::Binary(Operator::Comparison),
        And(_) | Or(_) => Kind::Binary(Operator::Lazy),
        Add(_) | Sub(_) | Mul(_) | Div(_) | Rem(_) | BitXor(_) | BitAnd(_) | BitOr(_) | Shl(_)
        | Shr(_) => Kind::Binary(Operator::Arithmetic),
        _ => Kind::Compound,
    }
}

/// Whether the content of an invisible group needs parentheses in its place.
fn needs_parentheses(expr: &Expr) -> bool {
    use Expr::{Array, Call, Field, Group, Index, Lit, Macro, MethodCall, Paren, Path, Tuple};
    !matches!(
        expr,
        Array(_)
            | Call(_)
            | Field(_)
            | Group(_)
            | Index(_)
            | Lit(_)
            | Macro(_)
            | MethodCall(_)
            | Paren(_)
            | Path(_)
            | Tuple(_)
    )
}

impl<'a> Builder<'a> {
    pub(super) fn build(
        index: &'a Index,
        config: &'a Config,
        function: &ItemFn,
        (id, around): (Option<FunctionId>, Option<&'a Surroundings>),
    ) -> Tree {
        let outside = match id {
            Some(id) => index.signature(id).names.clone(),
            None => Names {
                scope: around.map(|around| around.scope),
                parameters: Vec::new(),
                owner: None,
                implementation: None,
            },
        };
        let signature = Rc::new(index.signature_of(&function.sig, outside));
        let mut names = signature.names.clone();
        names.scope = id.map(|id| index.functions[id].inside).or(names.scope);
        let mut builder = Self {
            index,
            config,
            around,
            names,
            tree: Tree {
                nodes: Vec::new(),
                locals: Vec::new(),
                parameters: Vec::new(),
                header: function.sig.clone(),
                signature: signature.clone(),
                unique: Vec::new(),
                is_conditional: is_conditional(&function.sig),
                visible: Vec::new(),
            },
            scope: Vec::new(),
            macros: Vec::new(),
            expansions_left: 256,
            unread: Vec::new(),
            open: Vec::new(),
            is_indexed: id.is_some(),
        };
        builder.begin(function.sig.ident.span());
        for (input, ty) in function.sig.inputs.iter().zip(&signature.inputs) {
            let pattern = match input {
                FnArg::Typed(typed) => (*typed.pat).clone(),
                FnArg::Receiver(receiver) => syn::Pat::Ident(syn::PatIdent {
                    attrs: Vec::new(),
                    by_ref: None,
                    mutability: receiver.mutability.filter(|_| receiver.reference.is_none()),
                    ident: Ident::new("self", receiver.self_token.span),
                    subpat: None,
                }),
            };
            let pattern = builder.bind(&pattern, ty, None);
            (pattern.binds.iter())
                .for_each(|&local| builder.tree.locals[local].is_annotated = true);
            builder.tree.parameters.push(pattern);
        }
        builder.body(function.block.stmts.clone());
        builder.finish(Kind::Block, hole());
        builder.tree
    }

    pub(super) fn current(&self) -> NodeId {
        self.open.last().copied().unwrap_or(0)
    }

    pub(super) fn node(&mut self) -> &mut Node {
        let id = self.current();
        &mut self.tree.nodes[id]
    }

    /// Starts a child of the current node.
    pub(super) fn begin(&mut self, span: Span) -> NodeId {
        let (id, parent) = (self.tree.nodes.len(), self.current());
        self.tree.nodes.push(Node {
            kind: Kind::Literal,
            kids: Vec::new(),
            parent,
            end: usize::MAX,
            ty: Ty::UNKNOWN,
            span,
            label: None,
            attributes: Vec::new(),
            is_marked: false,
            mentions: Vec::new(),
            original: None,
            shell: TokenStream::new(),
            parentheses: Vec::new(),
            shorthand: None,
        });
        self.tree.nodes[parent].kids.extend((id != 0).then_some(id));
        self.open.push(id);
        id
    }

    /// Ends the current node. Its type follows from its kind, unless it has been given one.
    pub(super) fn finish(&mut self, kind: Kind, shell: TokenStream) -> NodeId {
        let (id, end) = (self.current(), self.tree.nodes.len());
        (self.node().kind, self.node().shell, self.node().end) = (kind, shell, end);
        if self.tree[id].ty == Ty::UNKNOWN {
            self.node().ty = self.infer(id);
        }
        self.open.pop();
        id
    }

    pub(super) fn expr(&mut self, expr: Expr) -> NodeId {
        self.expr_given(expr, &[])
    }

    /// If it is a closure, `inputs` are the types of its parameters; the last stands for any more.
    pub(super) fn expr_given(&mut self, mut expr: Expr, inputs: &[Ty]) -> NodeId {
        let mut parentheses = Vec::new();
        expr = loop {
            expr = match expr {
                Expr::Paren(inner) if inner.attrs.is_empty() => {
                    parentheses.push(inner.paren_token.span.join());
                    *inner.expr
                }
                Expr::Group(inner) if inner.attrs.is_empty() => {
                    parentheses.extend(needs_parentheses(&inner.expr).then(Span::call_site));
                    *inner.expr
                }
                bare => break bare,
            };
        };
        self.begin(Span::call_site());
        (self.node().parentheses, self.node().is_marked) = (parentheses, marks::take(&mut expr));
        self.tree.is_conditional |=
            attributes(&mut expr).is_some_and(|own| own.iter().any(is_conditional));
        if let Some(own) = marks::site_attributes(&mut expr) {
            self.node().attributes = own.clone();
            self.note_visible();
        }
        let (kind, shell) = match expr {
            Expr::Macro(call) => self.invocation(call),
            Expr::Struct(literal) => self.literal(literal),
            mut other => {
                let (kind, more) = self.scoped_unless_test(&mut other, inputs);
                (kind, quote!(#other #more))
            }
        };
        if !matches!(
            kind,
            Kind::For(_) | Kind::While | Kind::Loop | Kind::If | Kind::Method(..) | Kind::Macro(..)
        ) {
            let first = self.node().kids.first().copied();
            self.node().span = first.map_or_else(|| shell.span(), |first| self.tree[first].span);
        }
        self.finish(kind, shell)
    }

    /// The variables of a `let` in a condition outlive the expressions around it.
    fn scoped_unless_test(&mut self, expr: &mut Expr, inputs: &[Ty]) -> (Kind, TokenStream) {
        match expr {
            Expr::If(branch) => {
                self.node().span = branch.if_token.span;
                self.scoped(|this| {
                    (
                        this.expr(take(&mut branch.cond)),
                        this.body(take_statements(&mut branch.then_branch)),
                    )
                });
                let hole = hole();
                let otherwise = branch.else_branch.take().map(|(keyword, otherwise)| {
                    self.expr(*otherwise);
                    quote!(#keyword #hole)
                });
                (Kind::If, otherwise.unwrap_or_default())
            }
            Expr::Match(choice) => {
                let value = self.expr(take(&mut choice.expr));
                let (arms, mut holes) = (std::mem::take(&mut choice.arms), TokenStream::new());
                for arm in arms {
                    self.scoped(|this| this.arm(arm, value));
                    holes.extend(hole());
                }
                let (attributes, keyword, hole) = (&choice.attrs, choice.match_token, hole());
                let mut shell = quote!(#(#attributes)* #keyword #hole);
                choice
                    .brace_token
                    .surround(&mut shell, |inside| inside.extend(holes));
                *expr = Expr::Verbatim(shell);
                (Kind::Match, quote!())
            }
            Expr::Let(_) | Expr::Binary(_) => (self.kind(expr, inputs), quote!()),
            _ => (self.scoped(|this| this.kind(expr, inputs)), quote!()),
        }
    }

    fn arm(&mut self, mut arm: syn::Arm, value: NodeId) {
        self.begin(arm.fat_arrow_token.spans[0]);
        self.tree.is_conditional |=
            is_conditional(&arm.pat) || arm.attrs.iter().any(is_conditional);
        let pattern = self.bind(&arm.pat, &self.tree[value].ty.clone(), Some(value));
        if let Some((_, guard)) = &mut arm.guard {
            self.expr(take(guard));
        }
        self.expr(take(&mut arm.body));
        arm.comma.get_or_insert_default();
        self.finish(Kind::Arm(pattern), arm.into_token_stream());
    }

    /// The loop or block that a jump leaves.
    fn target(&self, label: &Option<Lifetime>) -> NodeId {
        let is_it = |id: &NodeId| match (label, &self.tree[*id].label) {
            (Some(wanted), Some(own)) => {
                wanted == own && is_generated(&wanted.ident) == is_generated(&own.ident)
            }
            (Some(_), None) => false,
            (None, _) => self.tree.is_loop(*id),
        };
        self.open.iter().rev().copied().find(is_it).unwrap_or(0)
    }

    fn loop_body(&mut self, own: &Option<Label>, block: &mut syn::Block) {
        (self.node().kind, self.node().label) = (Kind::Loop, label(own));
        self.body(take_statements(block));
    }

    fn kind(&mut self, expr: &mut Expr, inputs: &[Ty]) -> Kind {
        let kids: Vec<_> = operands(expr)
            .into_iter()
            .map(|kid| self.expr(take(kid)))
            .collect();
        match expr {
            Expr::Path(path) => self.path(path),
            Expr::Lit(literal) => {
                self.node().ty = super::types::of_literal(&literal.lit);
                Kind::Literal
            }
            Expr::Const(_) | Expr::Infer(_) => Kind::Literal,
            Expr::Field(field) => Kind::Field(field.member.clone()),
            Expr::Index(_) => Kind::Index(self.index_functions(kids[0])),
            Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => Kind::Deref,
            Expr::Unary(_) => Kind::Unary,
            Expr::Reference(reference) => Kind::Borrow(reference.mutability.is_some()),
            Expr::RawAddr(address) => {
                self.node().ty = Ty::std("ptr", []);
                Kind::Borrow(matches!(address.mutability, syn::PointerMutability::Mut(_)))
            }
            Expr::Binary(binary) => operator(&binary.op),
            Expr::Assign(_) => Kind::Assign,
            Expr::Cast(cast) => {
                self.node().ty = self.index.ty(&cast.ty, &self.names);
                Kind::Cast
            }
            Expr::Range(_) => Kind::Range,
            Expr::Tuple(_) => Kind::Tuple,
            Expr::Array(_) => Kind::Array,
            Expr::Repeat(_) => Kind::Repeat,
            Expr::Try(_) => Kind::Try,
            Expr::Call(call) => self.call(call),
            Expr::MethodCall(call) => self.method_call(call),
            Expr::Block(block) => {
                self.node().label = label(&block.label);
                self.body(take_statements(&mut block.block));
                Kind::Block
            }
            Expr::Unsafe(block) => {
                self.body(take_statements(&mut block.block));
                Kind::Unsafe
            }
            Expr::Let(test) => {
                let value = self.expr(take(&mut test.expr));
                Kind::Test(self.bind(&test.pat, &self.tree[value].ty.clone(), Some(value)))
            }
            Expr::ForLoop(each) => {
                self.node().span = each.for_token.span;
                let items = self.expr(take(&mut each.expr));
                let pattern = self.bind(
                    &each.pat,
                    &super::item_of(&self.tree[items].ty),
                    Some(items),
                );
                self.loop_body(&each.label, &mut each.body);
                Kind::For(pattern)
            }
            Expr::While(each) => {
                self.node().span = each.while_token.span;
                (self.node().kind, self.node().label) = (Kind::Loop, label(&each.label));
                self.expr(take(&mut each.cond));
                self.loop_body(&each.label, &mut each.body);
                Kind::While
            }
            Expr::Loop(each) => {
                self.node().span = each.loop_token.span;
                self.loop_body(&each.label, &mut each.body);
                Kind::Loop
            }
            Expr::Closure(closure) if closure.asyncness.is_none() => self.closure(closure, inputs),
            Expr::Break(jump) => Kind::Break(self.target(&jump.label)),
            Expr::Continue(jump) => Kind::Continue(self.target(&jump.label)),
            Expr::Return(_) => Kind::Return(self.tree.closure_of(self.current())),
            other => {
                syn::visit_mut::VisitMut::visit_expr_mut(&mut marks::Survey::default(), other);
                self.opaque(
                    other,
                    "code that cannot be looked into, such as `async`".into(),
                )
            }
        }
    }

    pub(super) fn opaque(&mut self, code: &impl ToTokens, what: String) -> Kind {
        let named = words(code);
        let is_named = |local: &LocalId| {
            named
                .iter()
                .any(|word| self.tree.locals[*local].name == word)
        };
        self.node().mentions = self.scope.iter().copied().filter(is_named).collect();
        Kind::Opaque(what)
    }

    fn closure(&mut self, closure: &mut syn::ExprClosure, inputs: &[Ty]) -> Kind {
        self.node().kind = Kind::Closure(Vec::new(), false);
        let given = |n: usize| {
            inputs
                .get(n)
                .or(inputs.last())
                .cloned()
                .unwrap_or(Ty::UNKNOWN)
        };
        let patterns =
            (closure.inputs.iter().enumerate()).map(|(n, input)| self.bind(input, &given(n), None));
        let patterns = patterns.collect();
        match (&closure.output, &mut *closure.body) {
            (syn::ReturnType::Type(_, written), Expr::Block(block)) => {
                self.body(take_statements(&mut block.block));
                self.node().ty = Ty::Closure(Box::new(self.index.ty(written, &self.names)));
            }
            (_, body) => drop(self.expr(take(body))),
        }
        Kind::Closure(patterns, closure.capture.is_some())
    }

    fn literal(&mut self, mut literal: syn::ExprStruct) -> (Kind, TokenStream) {
        let mut fields = TokenStream::new();
        for mut field in std::mem::take(&mut literal.fields) {
            self.tree.is_conditional |= field.attrs.iter().any(is_conditional);
            let (value, attributes, hole) =
                (self.expr(take(&mut field.expr)), &field.attrs, hole());
            self.tree.nodes[value].shorthand =
                field.colon_token.is_none().then(|| field.member.clone());
            let named = field
                .colon_token
                .map(|colon| (&field.member, colon))
                .map(|(member, colon)| quote!(#member #colon));
            fields.extend(quote!(#(#attributes)* #named #hole,));
        }
        let has_rest = literal.rest.take().map(|rest| self.expr(*rest)).is_some();
        let (dots, rest) = (literal.dot2_token.take(), has_rest.then(hole));
        self.node().ty = self.constructed(&literal.path).0;
        let mut shell: Vec<_> = literal.to_token_stream().into_iter().collect();
        shell.pop();
        let mut shell = shell.into_iter().collect();
        (literal.brace_token).surround(&mut shell, |inside| {
            inside.extend(quote!(#fields #dots #rest))
        });
        (Kind::Struct, shell)
    }
}
