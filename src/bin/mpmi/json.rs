//! Prints a report as JSON, with one line for each query and variable.

use std::io::{self, Write};

use mpmi::Number;

use crate::report::Report;

pub fn write<W: Write>(report: &Report, out: &mut W) -> io::Result<()> {
    out.write_all(b"{\"z\": ")?;
    string(&report.z.to_decimal(), out)?;
    key("log_z", out)?;
    double(report.z.log_abs(), out)?;
    key("error", out)?;
    double(report.z.error(), out)?;
    text_member("guarantee", Some(report.guarantee.to_string()), out)?;
    let exact = |name, value: Option<&Number>, out: &mut W| {
        if report.exact { text_member(name, value.map(Number::to_string), out) } else { Ok(()) }
    };
    exact("z_exact", Some(&report.z), out)?;

    list("queries", &report.queries, out, |query, out| {
        named(&query.name, out)?;
        text_member("probability", query.probability.as_ref().map(Number::to_decimal), out)?;
        exact("probability_exact", query.probability.as_ref(), out)?;
        out.write_all(b"}")
    })?;
    list("variables", &report.variables, out, |variable, out| {
        let (mean, variance) = (variable.moments.mean.as_ref(), variable.moments.variance.as_ref());
        named(&variable.name, out)?;
        number_member("mean", mean, out)?;
        number_member("variance", variance, out)?;
        exact("mean_exact", mean, out)?;
        exact("variance_exact", variance, out)?;
        out.write_all(b"}")
    })?;
    list("warnings", &report.warnings, out, |warning, out| string(warning, out))?;
    out.write_all(b"}\n")
}

fn list<T, W: Write>(
    name: &str,
    items: &[T],
    out: &mut W,
    write_item: impl Fn(&T, &mut W) -> io::Result<()>,
) -> io::Result<()> {
    write!(out, ",\n \"{name}\": [")?;
    for (index, item) in items.iter().enumerate() {
        out.write_all(if index == 0 { b"\n  " } else { b",\n  " })?;
        write_item(item, out)?;
    }
    out.write_all(b"]")
}

/// Opens an object whose first member is its name.
fn named(name: &str, out: &mut impl Write) -> io::Result<()> {
    out.write_all(b"{\"name\": ")?;
    string(name, out)
}

fn key(name: &str, out: &mut impl Write) -> io::Result<()> {
    [", \"", name, "\": "].iter().try_for_each(|part| out.write_all(part.as_bytes()))
}

fn text_member(name: &str, value: Option<String>, out: &mut impl Write) -> io::Result<()> {
    key(name, out)?;
    match value {
        Some(text) => string(&text, out),
        None => out.write_all(b"null"),
    }
}

/// JSON's numbers have no limit on the exponent, so a value outside a double's range keeps its digits.
fn number_member(name: &str, value: Option<&Number>, out: &mut impl Write) -> io::Result<()> {
    key(name, out)?;
    match value {
        Some(number) if number.sign() == 0 || number.to_f64().is_normal() => double(number.to_f64(), out),
        Some(number) => out.write_all(number.to_decimal().as_bytes()),
        None => out.write_all(b"null"),
    }
}

fn double(value: f64, out: &mut impl Write) -> io::Result<()> {
    Ok(serde_json::to_writer(out, &value)?)
}

fn string(text: &str, out: &mut impl Write) -> io::Result<()> {
    Ok(serde_json::to_writer(out, text)?)
}
