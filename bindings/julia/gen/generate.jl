# Writes src/c_api.jl from the header: `julia bindings/julia/gen/generate.jl`.

const CONSTANT = r"^#define (MPMI_(?!VERSION)\w+) (\d+)$"m
const FUNCTION = r"^([\w ]+[ *])(mpmi_\w+)\(([^)]*)\);"m
const SCALARS = Dict(
    "void" => "Cvoid", "bool" => "Bool", "double" => "Float64", "char" => "UInt8", "mpmi_progress" => "Ptr{Cvoid}",
    "int32_t" => "Int32", "uint32_t" => "UInt32", "int64_t" => "Int64", "uint64_t" => "UInt64",
)

"The header's own types: handles, which are opaque, and names for integers."
function declared_types(header)
    types = copy(SCALARS)
    for (meaning, name) in eachmatch(r"^typedef (struct \w+|\w+) (\w+);"m, header)
        types[name] = startswith(meaning, "struct") ? "Cvoid" : SCALARS[meaning]
    end
    return types
end

"A string is a `Cstring`, which refuses a NUL. Only `bytes` come with a length, and may hold one."
function julia_type(c_type, name, types)
    bare = strip(replace(c_type, "const " => ""))
    bare == "char *" && name != "bytes" && return "Cstring"
    return endswith(bare, '*') ? "Ptr{$(julia_type(chop(bare), name, types))}" : types[bare]
end

function definition(result, name, list, types)
    parameters = collect(eachmatch(r"([\w ]+[ *]+)(\w+)(?:,|$)", list))
    names = join((parameter[2] for parameter in parameters), ", ")
    typed = join(("$argument::$(julia_type(c_type, argument, types))" for (c_type, argument) in parameters), ", ")
    return "$name($names) =\n    @ccall gc_safe=true libmpmi.$name($typed)::$(julia_type(result, name, types))\n"
end

function generate(header)
    types = declared_types(header)
    constants = ("const $name = $value\n" for (name, value) in eachmatch(CONSTANT, header))
    functions = (definition(parts..., types) for parts in eachmatch(FUNCTION, header))
    return "# Generated from mpmi.h by gen/generate.jl; do not edit.\n\n$(join(constants))\n$(join(functions))"
end

if abspath(PROGRAM_FILE) == @__FILE__
    write(joinpath(@__DIR__, "../src/c_api.jl"), generate(read(joinpath(@__DIR__, "../../../include/mpmi.h"), String)))
end
