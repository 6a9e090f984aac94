/* Reads PTX statement by statement. Registers need no declaration here: a new name is a new register. */
#include "../internal.h"
#include "program.h"

#include <algorithm>
#include <cstring>
#include <fstream>
#include <regex>
#include <sstream>

namespace ptx {
namespace {

#define QUOTE(name) #name,
const std::vector<std::string> OPERATIONS = {PTX_OPERATIONS(QUOTE)}, MODIFIERS = {PTX_MODIFIERS(QUOTE)};

std::vector<std::string> split(const std::string &text, const char *separators) {
    std::vector<std::string> words;
    for (size_t start = 0; (start = text.find_first_not_of(separators, start)) != std::string::npos;) {
        size_t end = text.find_first_of(separators, start);
        words.push_back(text.substr(start, end - start));
        start = end;
    }
    return words;
}

bool starts_with(const std::string &text, const char *prefix) {
    return !text.compare(0, strlen(prefix), prefix);
}

int index_of(const std::vector<std::string> &names, const std::string &name) {
    auto found = std::find(names.begin(), names.end(), name);
    return found == names.end() ? -1 : (int)(found - names.begin());
}

/* A declaration such as ".local .align 8 .b8 depot[40]". */
struct Declaration {
    std::string name;
    size_t size;
};

Declaration read_declaration(const std::string &text) {
    static const std::regex form(R"(\.[busf](\d+)\s+(?:\.ptr\s+|\.align \d+\s+)*([\w$]+)(?:\[(\d*)\])?)");
    std::smatch parts;
    require(std::regex_search(text, parts, form), ("unknown declaration: " + text).c_str());
    return {parts[2], std::stoul(parts[1]) / 8 * (parts[3].matched ? std::stoul("0" + parts[3].str()) : 1)};
}

size_t aligned(size_t offset) {
    return (offset + 15) / 16 * 16;
}

bool may_fuse(const Instruction &instruction, Operation operation) {
    return instruction.operation == operation && instruction.type.kind == 'f' && !instruction.has(IS_rn);
}

/* This changes only the counts, and no result. */
void mark_fusions(Function &function) {
    std::vector<int> mentions(function.initial.size());
    std::vector<Instruction *> products(function.initial.size());
    for (const Instruction &instruction : function.code)
        for (int operand : instruction.operands) mentions[operand]++;
    for (Instruction &instruction : function.code) {
        instruction.is_fused = instruction.operation == OP_fma;
        if (may_fuse(instruction, OP_mul) && mentions[instruction.operands[0]] == 2)
            products[instruction.operands[0]] = &instruction;
        for (int i = 1; i <= 2 && (may_fuse(instruction, OP_add) || may_fuse(instruction, OP_sub)); i++)
            if (products[instruction.operands[i]] && !instruction.is_fused)
                products[instruction.operands[i]]->is_absorbed = instruction.is_fused = true;
    }
}

class Parser {
  public:
    explicit Parser(Program &made) : program(made) {}

    /* `text` runs up to a semicolon, a label's colon or the brace that opens a function. */
    void statement(const std::string &text, char end, int line) {
        if (end == '{') return open_function(text);
        if (end == ':') return (void)(labels[text] = function->code.size());
        if (starts_with(text, ".global")) return add_constant(text);
        if (starts_with(text, ".extern .shared")) return (void)(dynamic_shared = read_declaration(text).name);
        if (starts_with(text, ".shared")) return add_shared(read_declaration(text));
        if (starts_with(text, ".local") || starts_with(text, ".param"))
            return add_variable(read_declaration(text));
        if (starts_with(text, ".reg") || starts_with(text, ".pragma") || starts_with(text, ".func")) return;
        add_instruction(text, line);
    }

    void close_function() {
        for (const auto &branch : branches)
            function->code[branch.first].offset = (int64_t)labels.at(branch.second);
        if (function->registers.count(dynamic_shared))
            function->initial[slot(dynamic_shared)] = function->shared_size;
        mark_fusions(*function);
        branches.clear();
        labels.clear();
    }

  private:
    Program &program;
    Function *function = nullptr;
    std::map<std::string, size_t> labels;
    std::map<size_t, std::string> branches;
    std::string dynamic_shared;

    int slot(const std::string &name) {
        auto added = function->registers.emplace(name, (int)function->initial.size());
        if (added.second) function->initial.push_back(value_of(name));
        return added.first->second;
    }

    uint64_t value_of(const std::string &name) const {
        if (starts_with(name, "0d") || starts_with(name, "0f"))
            return std::stoull(name.substr(2), nullptr, 16);
        if (isdigit(name[0]) || name[0] == '-') return std::stoull(name, nullptr, 0);
        auto constant = program.constants.find(name);
        return constant == program.constants.end() ? UNSET
                                                   : reinterpret_cast<uintptr_t>(constant->second.data());
    }

    void add_constant(const std::string &text) {
        Declaration declared = read_declaration(text.substr(0, text.find('=')));
        std::vector<uint8_t> &bytes = program.constants[declared.name];
        for (const std::string &byte : split(text.substr(text.find('=')), "={}, "))
            bytes.push_back((uint8_t)std::stoi(byte));
        bytes.resize(declared.size);
    }

    /* An address in shared memory is an offset. */
    void add_shared(const Declaration &declared) {
        int address = slot(declared.name);
        function->initial[address] = function->shared_size;
        function->shared_size = aligned(function->shared_size + declared.size);
    }

    /* Each call site declares its parameters again, and the latest declaration holds. */
    void add_variable(const Declaration &declared) {
        function->registers.erase(declared.name);
        function->variables.push_back({slot(declared.name), function->frame_size, declared.size});
        function->frame_size = aligned(function->frame_size + declared.size);
    }

    void open_function(const std::string &heading) {
        static const std::regex name(R"((\w+)\s*\(\s*\.param[^)]*\)\s*(\.\w+[^.]*)*$)"),
            parameter(R"(\.param[^,)]*)"), limit(R"(\.maxntid (\d+))");
        std::smatch found;
        require(std::regex_search(heading, found, name), ("unknown heading: " + heading).c_str());
        function = &program.functions[found[1]];
        function->name = found[1];
        function->most_threads =
            std::regex_search(heading, found, limit) ? std::stoi(found[1]) : int(MOST_THREADS);
        for (std::sregex_iterator each(heading.begin(), heading.end(), parameter), end; each != end; ++each)
            add_variable(read_declaration(each->str()));
    }

    static void read_name(const std::string &name, Instruction &made) {
        std::vector<std::string> parts = split(name, ".");
        int operation = index_of(OPERATIONS, parts[0]), types = 0;
        bool known = operation >= 0;
        for (size_t i = 1; i < parts.size(); i++) {
            int modifier = index_of(MODIFIERS, parts[i]), bits = atoi(parts[i].c_str() + 1);
            if (modifier >= 0)
                made.modifiers |= uint64_t(1) << modifier;
            else if (parts[i] == "pred")
                made.type = made.source = {'p', 1};
            else if (strchr("busf", parts[i][0]) && bits >= (parts[i][0] == 'f' ? 32 : 8) && bits <= 64)
                made.source = {parts[i][0], bits};
            else
                known = false;
            if (modifier < 0 && !types++) made.type = made.source;
        }
        require(known, ("unknown instruction " + name + " in line " + std::to_string(made.line)).c_str());
        made.operation = Operation(operation);
    }

    void add_instruction(const std::string &text, int line) {
        Instruction made = {};
        std::vector<std::string> words = split(text, " \t\n,{}()|");
        made.line = line;
        made.guard = -1;
        if (words[0][0] == '@') {
            made.guard_is_negated = words[0][1] == '!';
            made.guard = slot(words[0].substr(1 + made.guard_is_negated));
            words.erase(words.begin());
        }
        read_name(words[0], made);
        size_t group = text.find_first_of("{|"), comma = text.find(',');
        made.results = group > comma || group == std::string::npos ? 1
                       : text[group] == '|'
                           ? 2
                           : (int)split(text.substr(group, text.find('}') - group), ",").size();
        for (size_t i = 1; i < words.size(); i++) add_operand(words[i], i, made);
        function->code.push_back(made);
    }

    void add_operand(const std::string &word, size_t place, Instruction &made) {
        if (made.operation == OP_bra) return (void)(branches[function->code.size()] = word);
        if (made.operation == OP_call && place == 2) return (void)(made.callee = word);
        if (word[0] != '[') return made.operands.push_back(slot(word));
        std::vector<std::string> address = split(word, "[+]");
        made.operands.push_back(slot(address[0]));
        if (address.size() > 1) made.offset = std::stoll(address[1]);
    }
};

/* Without comments, and without the heading's lines, which end in no semicolon. Line numbers are kept. */
std::string read_source(const std::string &path) {
    std::ifstream file(path);
    require(file.good(), "the file of PTX must exist");
    std::string source;
    for (std::string line; std::getline(file, line); source += '\n')
        if (!starts_with(line, ".version") && !starts_with(line, ".target") &&
            !starts_with(line, ".address_size"))
            source += line.substr(0, line.find("//"));
    return source;
}

} // namespace

void parse(const std::string &path, Program &program) {
    const std::string source = read_source(path);
    Parser parser(program);
    int depth = 0, line = 1;
    for (size_t at = 0; at < source.size(); at++) {
        if (isspace(source[at]) || source[at] == '{' || source[at] == '}') {
            line += source[at] == '\n';
            depth += (source[at] == '{') - (source[at] == '}');
            if (source[at] == '}' && !depth) parser.close_function();
            continue;
        }
        bool may_open = !depth && source.compare(at, strlen(".global"), ".global") != 0;
        size_t end = source.find_first_of(may_open ? ";{" : ";:", at);
        require(end != std::string::npos, "the PTX must end with a whole statement");
        parser.statement(source.substr(at, end - at), source[end], line);
        line += (int)std::count(&source[at], &source[end], '\n');
        depth += source[end] == '{';
        at = end;
    }
}

} // namespace ptx
