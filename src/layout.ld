/* Puts the code that every command runs side by side. The kernel maps 64 kB of a program around each page that is
   used, and the compiler scatters this code among all the crates. A name that fits no pattern only costs time. */
SECTIONS {
  .text.common : {
    /* The start, the arguments, and a call to paneld */
    *(.text .text.main .text.*__rust_* .text.*8panelctl4main* .text.*8panelctl3cli4main*)
    *(.text.*clap_builder* .text.*clap_lex* .text.*anstream* .text.*anstyle*)
    *(.text.*3cli6client* .text.*3cli6output* .text.*3cli7options*)
    *(.text.*panelctl_protocol* .text.*serde_json* .text.*panelctl_core*text* .text.*serde_core..de..Deserialize?u20*)
    /* The standard library */
    *(.text.*3std2rt* .text.*3std2io* .text.*3std2fs* .text.*3std2os* .text.*3std3env* .text.*3std3ffi*)
    *(.text.*3std3sys* .text.*3std4path* .text.*3std4sync* .text.*LT?std..*)
    *(.text.*raw_vec* .text.*5alloc3vec* .text.*LT?alloc..vec* .text.*alloc*string* .text.*5alloc3fmt*)
    *(.text.*4core3fmt* .text.*4core3str* .text.*4core3num* .text.*4core3ptr* .text.*4core3ffi* .text.*memchr*)
    *(.text.*5alloc5boxed* .text.*to_vec* .text.*btree4node* .text.*btree3map* .text.*4core4char* .text.*type_id*)
  }
} INSERT BEFORE .text;
