# Holds the package against the rest of the repository: the header, the version and the manual.

module Generator
include("../gen/generate.jl")
end

@testset "src/c_api.jl is up to date; if not, run gen/generate.jl" begin
    header = read(joinpath(ROOT, "include", "mpmi.h"), String)
    generated, committed = Generator.generate(header), read(joinpath(@__DIR__, "../src/c_api.jl"), String)
    @test isempty(symdiff(split(generated, '\n'), split(committed, '\n')))
    declared = [match[1] for match in eachmatch(r"^[^/\n]*\b(mpmi_\w+)\("m, header)]
    @test length(declared) > 100 && all(name -> isdefined(MPMI.C, Symbol(name)), declared)
    @test occursin("#define MPMI_VERSION \"$(pkgversion(MPMI))\"", header)
end

@testset "the manual's examples print what it says" begin
    page = read(joinpath(ROOT, "docs", "julia.md"), String)
    examples = collect(eachmatch(r"^```julia\n(.*?)^```\n\n```output\n(.*?)^```"ms, page))
    @test length(examples) == count("```julia", page) > 0
    for (code, expected) in examples
        printed = mktemp() do path, file
            redirect_stdout(() -> include_string(Module(), code, "julia.md"), file)
            close(file)
            return read(path, String)
        end
        @test printed == expected
    end
end
