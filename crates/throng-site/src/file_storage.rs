//! The keys and numbers of a file as OpenCV's `FileStorage` writes it, in YAML, XML or JSON, or as
//! ROS prints a message.

use yaml_rust2::{Yaml, YamlLoader};

/// Each key of the top level without case or underscores, and the words and numbers that it holds.
/// Of a matrix, that is its data. What another table holds stands under both keys, as in
/// `roi.width`.
pub struct Entries(Vec<(String, Vec<String>)>);

fn plain(name: &str) -> String {
    name.replace(['_', '-', ' '], "").to_lowercase()
}

fn words_of(node: &Yaml) -> Vec<String> {
    match node {
        Yaml::Real(text) | Yaml::String(text) => vec![text.clone()],
        Yaml::Integer(number) => vec![number.to_string()],
        Yaml::Boolean(flag) => vec![u8::from(*flag).to_string()],
        Yaml::Array(items) => items.iter().flat_map(words_of).collect(),
        Yaml::Hash(_) => words_of(&node["data"]),
        _ => Vec::new(),
    }
}

fn words_in(node: roxmltree::Node<'_, '_>) -> Vec<String> {
    if let Some(data) = node.children().find(|child| child.has_tag_name("data")) {
        return words_in(data);
    }
    let of_child = |child: roxmltree::Node<'_, '_>| match child.text().filter(|_| child.is_text()) {
        Some(text) => text
            .split_whitespace()
            .map(|word| word.trim_matches('"').into())
            .collect(),
        None if child.has_tag_name("_") => words_in(child),
        None => Vec::new(),
    };
    node.children().flat_map(of_child).collect()
}

/// Lines keep their numbers.
fn without_comments(json: &str) -> String {
    let (mut kept, mut rest, mut is_quoted) = (String::new(), json, false);
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '/' if !is_quoted && rest.starts_with("//") => rest.find('\n').unwrap_or(rest.len()),
            '/' if !is_quoted && rest.starts_with("/*") => {
                rest[2..].find("*/").map_or(rest.len(), |end| end + 4)
            }
            _ => {
                let taken = rest.chars().take(if first == '\\' { 2 } else { 1 });
                let length = taken.clone().map(char::len_utf8).sum();
                kept.extend(taken);
                is_quoted ^= first == '"';
                length
            }
        };
        kept.extend(rest[..length].matches('\n').filter(|_| first == '/'));
        rest = &rest[length..];
    }
    kept
}

impl Entries {
    /// An error continues a sentence that begins with the file.
    pub fn parse(text: &str) -> Result<Self, String> {
        let start = text.trim_start();
        if start.starts_with('<') {
            let document = roxmltree::Document::parse(start)
                .map_err(|cause| format!("is not valid XML: {cause}"))?;
            let elements = document
                .root_element()
                .children()
                .filter(roxmltree::Node::is_element);
            return Ok(Self(
                elements
                    .map(|node| (plain(node.tag_name().name()), words_in(node)))
                    .collect(),
            ));
        }
        let (kind, text) = match start.starts_with(['{', '/']) {
            true => ("JSON", without_comments(text)),
            // OpenCV's first line, `%YAML:1.0`, is not YAML. It is blanked, so that lines keep
            // their numbers.
            false => (
                "YAML",
                Vec::from_iter(
                    text.lines()
                        .map(|line| if line.starts_with("%YAML") { "" } else { line }),
                )
                .join("\n"),
            ),
        };
        let documents = YamlLoader::load_from_str(&text)
            .map_err(|cause| format!("is not valid {kind}: {cause}"))?;
        let mut entries = Vec::new();
        for (name, value) in documents.iter().flat_map(keys_of) {
            entries.extend(
                keys_of(value).map(|(inner, value)| (format!("{name}.{inner}"), words_of(value))),
            );
            entries.push((name, words_of(value)));
        }
        Ok(Self(entries))
    }

    /// The first of these names that holds anything.
    pub fn find(&self, names: &[&str]) -> Option<(&str, &[String])> {
        let found = names.iter().find_map(|name| {
            self.0
                .iter()
                .find(|(own, words)| own == name && !words.is_empty())
        });
        found.map(|(name, words)| (name.as_str(), &words[..]))
    }

    pub fn has(&self, names: &[&str]) -> bool {
        self.find(names).is_some()
    }

    /// Fails unless there are as many as one of `counts`; any number will do if that is empty.
    pub fn numbers(&self, names: &[&str], counts: &[usize]) -> Result<Option<Vec<f64>>, String> {
        let Some((name, words)) = self.find(names) else {
            return Ok(None);
        };
        let parse = |word: &String| {
            word.parse().map_err(|_| match is_base64(word) {
                true => {
                    format!("holds its {name} in base64, which is not read; write it without FileStorage's BASE64 flag")
                }
                false => format!("has {:?} in its {name}, which is no number", format!("{word:.20}")),
            })
        };
        let numbers: Vec<f64> = words.iter().map(parse).collect::<Result<_, _>>()?;
        match counts {
            [usual, ..] if !counts.contains(&numbers.len()) => Err(format!(
                "has {} numbers in its {name}, where {usual} are needed",
                numbers.len()
            )),
            _ => Ok(Some(numbers)),
        }
    }

    pub fn number(&self, names: &[&str]) -> Result<Option<f64>, String> {
        Ok(self.numbers(names, &[1])?.map(|numbers| numbers[0]))
    }

    pub fn matrix<const C: usize>(&self, names: &[&str]) -> Result<Option<[[f64; C]; 3]>, String> {
        let rows = |numbers: Vec<f64>| {
            std::array::from_fn(|row| std::array::from_fn(|column| numbers[row * C + column]))
        };
        Ok(self.numbers(names, &[3 * C])?.map(rows))
    }
}

fn keys_of(node: &Yaml) -> impl Iterator<Item = (String, &Yaml)> {
    node.as_hash()
        .into_iter()
        .flatten()
        .filter_map(|(name, value)| Some((plain(name.as_str()?), value)))
}

/// OpenCV's begins with a header of 32 characters.
fn is_base64(word: &str) -> bool {
    word.len() >= 32
        && word
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "+/=$ \n".contains(c))
}
