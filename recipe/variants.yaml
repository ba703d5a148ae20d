# What conda-forge's own pinning would supply, for a build outside its machinery.
python: ["3.12"]
cxx_compiler: [gxx]
cxx_compiler_version: ["14"]
c_stdlib: [sysroot]
c_stdlib_version: ["2.17"]
