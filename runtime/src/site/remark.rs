//! What the macro has seen of a site's variables, for the report's advice.

/// Something that may keep a variable from tasks, or have more of it tracked than is used.
#[derive(Clone, Copy, Debug)]
pub enum Remark {
    /// A type parameter in its type is not declared with this bound.
    Lacks(&'static str),
    /// Its type holds this one of the crate's own, which is not `Clone`.
    Unclonable(&'static str),
    /// All of it is handed to this unmarked function of another module, on this line.
    Handed(&'static str, u32),
    /// A path into it ends at this index, on this line, whose type no declaration shows.
    Inferred(&'static str, u32),
}
