// What the C++ examples share: reading a CSV file, and printing a summary.
#pragma once

#include <cmath>
#include <cstdio>
#include <fstream>
#include <map>
#include <mpmi.hpp>
#include <sstream>
#include <string>
#include <vector>

using Row = std::map<std::string, std::string>;

// The first line names the columns. No field holds a comma.
inline std::vector<Row> read_table(const std::string &path) {
    std::ifstream file(path);
    std::string header;
    if (!std::getline(file, header)) throw std::runtime_error("cannot read " + path);
    std::vector<Row> rows;
    for (std::string line; std::getline(file, line);) {
        std::istringstream names(header), fields(line);
        Row &row = rows.emplace_back();
        for (std::string name; std::getline(names, name, ',');) std::getline(fields, row[name], ',');
    }
    return rows;
}

inline void print_summary(const mpmi::Solution &solution) {
    std::printf("%-14s %11s %11s %11s %11s %11s\n", "name", "mean", "deviation", "5%", "50%", "95%");
    for (const mpmi::Term &variable : solution.variables()) {
        mpmi::Belief belief = solution.belief(variable);
        std::printf("%-14s %11.6g %11.6g %11.6g %11.6g %11.6g\n", variable.name().c_str(),
                    solution.mean(variable).value(), std::sqrt(solution.variance(variable).value()),
                    belief.quantile(0.05), belief.quantile(0.5), belief.quantile(0.95));
    }
}
