//! XML as a tree. An element is a table of its attributes, and of one list for each name among its children.

use std::collections::BTreeMap;
use std::rc::Rc;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::document::tree::{Entry, Malformed, Node, Position, Tally, Value};

#[derive(Default)]
struct Element {
    name: Rc<str>,
    start: usize,
    attributes: Vec<Entry>,
    children: BTreeMap<Rc<str>, Vec<Node>>,
}

pub(super) fn parse(text: &str) -> Result<Node, Malformed> {
    let (mut reader, mut tally) = (Reader::from_str(text), Tally::default());
    reader.config_mut().expand_empty_elements = true;
    let (mut current, mut parents) = (Element::default(), Vec::new());
    loop {
        let at = reader.buffer_position() as usize;
        let fault = |cause: String| Malformed::new(at, cause);
        match reader.read_event().map_err(|error| fault(invalid(error)))? {
            Event::Start(tag) => {
                tally.add(parents.len()).map_err(fault)?;
                let element = Element::open(&tag, at, &mut tally).map_err(fault)?;
                parents.push(std::mem::replace(&mut current, element));
            }
            Event::End(_) => {
                let parent = parents.pop().ok_or_else(|| fault(invalid("a tag is closed that was never opened")))?;
                let done = std::mem::replace(&mut current, parent);
                current.children.entry(done.name.clone()).or_default().push(done.close(at));
            }
            // Entities can be made to fill all memory, or to name other files.
            Event::DocType(declaration) if declaration.contains("<!ENTITY") => {
                return Err(fault("it declares XML entities, which are not read".to_owned()));
            }
            Event::Eof if parents.is_empty() => return Ok(current.close(at)),
            Event::Eof => return Err(fault(invalid(format!("it is cut short, inside <{}>", current.name)))),
            _ => {}
        }
    }
}

fn invalid(cause: impl std::fmt::Display) -> String {
    format!("this is not valid XML: {cause}")
}

/// The parser takes anything up to a plain space for a name.
fn checked(name: &str) -> Result<&str, String> {
    let is_name = name.chars().all(|sign| sign.is_alphanumeric() || "_-.:".contains(sign));
    if is_name { Ok(name) } else { Err(invalid("a name has only letters, digits and _ - . :")) }
}

impl Element {
    fn open(tag: &BytesStart, start: usize, tally: &mut Tally) -> Result<Self, String> {
        let name: Rc<str> = checked(tag.local_name().as_ref())?.into();
        let mut attributes = Vec::new();
        // A repeated attribute is found later, as any repeated key is.
        for attribute in tag.attributes().with_checks(false) {
            tally.add(0)?;
            let attribute =
                attribute.map_err(|_| invalid(format!("each attribute of <{name}> must be name=\"value\"")))?;
            let key = checked(attribute.key.0)?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0).map_err(|_| {
                invalid(format!("{key} has an & that begins no known entity: write the sign itself as &amp;"))
            })?;
            if key != "xmlns" && !key.contains(':') {
                let node = Node::new(start..start, Value::Word(value.into()));
                attributes.push(Entry { key: key.into(), key_at: Position(start), node });
            }
        }
        Ok(Self { name, start, attributes, children: BTreeMap::new() })
    }

    fn close(self, end: usize) -> Node {
        let lists = self.children.into_iter().map(|(key, elements)| {
            let start = elements[0].span().start;
            Entry { key, key_at: Position(start), node: Node::new(start..end, Value::List(elements.into())) }
        });
        Node::new(self.start..end, Value::Table(self.attributes.into_iter().chain(lists).collect()))
    }
}
