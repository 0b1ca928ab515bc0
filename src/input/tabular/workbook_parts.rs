//! What an xlsx file says of a sheet besides its cells.

use std::io::{BufReader, Read, Seek};

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

/// The first hidden row, and how many there are.
pub type HiddenRows = Option<(u64, u64)>;

pub fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let attribute = tag.attributes().flatten().find(|each| each.key.local_name().as_ref() == name)?;
    quick_xml::escape::unescape(&attribute.value).ok().map(String::from)
}

fn is_set(tag: &BytesStart, name: &str) -> bool {
    tag.attributes_raw().contains(name) && matches!(attribute(tag, name).as_deref(), Some("1" | "true"))
}

/// A part that is missing or damaged has no tags here; the reader of the cells reports it.
fn each_tag<R: Read + Seek>(archive: &mut ZipArchive<R>, part: &str, name: &str, mut visit: impl FnMut(&BytesStart)) {
    let Ok(part) = archive.by_name(part) else { return };
    let (mut reader, mut buffer) = (quick_xml::Reader::from_reader(BufReader::new(part)), Vec::new());
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(tag) | Event::Empty(tag)) if tag.local_name().as_ref() == name => visit(&tag),
            Ok(Event::Eof) | Err(_) => return,
            Ok(_) => {}
        }
    }
}

/// Whether the program that wrote the file has left its formulas for a spreadsheet to calculate.
pub fn asks_to_be_calculated<R: Read + Seek>(archive: &mut ZipArchive<R>) -> bool {
    let mut asks = false;
    each_tag(archive, "xl/workbook.xml", "calcPr", |tag| asks |= is_set(tag, "fullCalcOnLoad"));
    asks
}

pub fn hidden_rows<R: Read + Seek>(archive: &mut ZipArchive<R>, sheet: &str) -> HiddenRows {
    let mut find = |part, name, (key, wanted): (&str, &str), value| {
        let mut found = None;
        each_tag(archive, part, name, |tag| {
            found = found.take().or(attribute(tag, value).filter(|_| attribute(tag, key).as_deref() == Some(wanted)));
        });
        found
    };
    let id = find("xl/workbook.xml", "sheet", ("name", sheet), "id")?;
    let target = find("xl/_rels/workbook.xml.rels", "Relationship", ("Id", &id), "Target")?;
    let (part, mut hidden, mut row) = (target.strip_prefix('/').map_or(format!("xl/{target}"), String::from), None, 0);
    each_tag(archive, &part, "row", |tag| {
        row += 1;
        if is_set(tag, "hidden") {
            let (first, count) = hidden.unwrap_or((attribute(tag, "r").and_then(|r| r.parse().ok()).unwrap_or(row), 0));
            hidden = Some((first, count + 1));
        }
    });
    hidden
}
