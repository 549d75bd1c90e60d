//! The little of JSON that traces need.

/// A string that is also safe inside a `<script>` element.
pub(super) fn string(text: &str) -> String {
    let mut out = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            '\0'..' ' | '<' | '>' | '&' => out += &format!("\\u{:04x}", u32::from(c)),
            _ => out.push(c),
        }
    }
    out + "\""
}

/// A string, or `null`.
pub(super) fn optional(text: Option<String>) -> String {
    text.map_or("null".into(), |text| string(&text))
}

/// A number of any size. JSON has none for infinity.
pub(super) fn number(value: f64) -> String {
    format!("{:?}", value.clamp(f64::MIN, f64::MAX))
}

/// An array of values that are JSON already.
pub(super) fn array(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(","))
}
