! The functions of tamsa.h, and the passing of text and errors between them and Fortran.
! Programs use the module tamsa instead: this one may change.
module tamsa_c
  use, intrinsic :: iso_c_binding
  implicit none

  integer(c_int), parameter :: su_end = -1, su_ok = 0, su_input_error = 1, su_format_error = 2, &
    su_io_error = 3, su_internal_error = 4
  integer(c_int), parameter :: flag_xdr = 1, flag_native = 4, flag_salvage = 8

  type, bind(c) :: header_bytes
    integer(c_signed_char) :: bytes(240) = 0_c_signed_char
  end type

  abstract interface
    integer(c_int) function starting(path, flags, file) bind(c)
      import
      character(kind=c_char), intent(in) :: path(*)
      integer(c_int), value :: flags
      type(c_ptr), intent(out) :: file
    end function

    integer(c_int) function ending(file) bind(c)
      import
      type(c_ptr), value :: file
    end function
  end interface

  procedure(starting), bind(c) :: tamsa_traces_open, tamsa_traces_create
  procedure(ending), bind(c) :: tamsa_traces_close, tamsa_traces_discard

  interface
    type(c_ptr) function tamsa_message() bind(c)
      import
    end function

    type(c_ptr) function tamsa_traces_warning(file) bind(c)
      import
      type(c_ptr), value :: file
    end function

    integer(c_int) function tamsa_traces_byteorder(file, order) bind(c)
      import
      type(c_ptr), value :: file
      integer(c_int), intent(inout) :: order
    end function

    integer(c_int) function tamsa_traces_count(file, count) bind(c)
      import
      type(c_ptr), value :: file
      integer(c_int64_t), intent(inout) :: count
    end function

    integer(c_int) function tamsa_traces_length(file, index, ns) bind(c)
      import
      type(c_ptr), value :: file
      integer(c_int64_t), value :: index
      integer(c_int64_t), intent(inout) :: ns
    end function

    integer(c_int) function tamsa_traces_read(file, index, header, samples, capacity, ns) bind(c)
      import
      type(c_ptr), value :: file, samples
      integer(c_int64_t), value :: index, capacity
      type(header_bytes), intent(inout) :: header
      integer(c_int64_t), intent(inout) :: ns
    end function

    integer(c_int) function tamsa_traces_write(file, header, samples, ns) bind(c)
      import
      type(c_ptr), value :: file
      type(header_bytes), intent(in) :: header
      real(c_float), intent(in) :: samples(*)
      integer(c_int64_t), value :: ns
    end function

    integer(c_int) function tamsa_header_get(header, key, value) bind(c)
      import
      type(header_bytes), intent(in) :: header
      character(kind=c_char), intent(in) :: key(*)
      real(c_double), intent(inout) :: value
    end function

    integer(c_int) function tamsa_header_set(header, key, value) bind(c)
      import
      type(header_bytes), intent(inout) :: header
      character(kind=c_char), intent(in) :: key(*)
      real(c_double), value :: value
    end function

    integer(c_size_t) function c_strlen(text) bind(c, name="strlen")
      import
      type(c_ptr), value :: text
    end function

    integer(c_intptr_t) function c_write(descriptor, text, length) bind(c, name="write")
      import
      integer(c_int), value :: descriptor
      character(kind=c_char), intent(in) :: text(*)
      integer(c_size_t), value :: length
    end function

    subroutine c_exit(status) bind(c, name="exit")
      import
      integer(c_int), value :: status
    end subroutine
  end interface

contains

  subroutine copy_text(pointer, text)
    type(c_ptr), intent(in) :: pointer
    character(:), allocatable, intent(out) :: text
    character(kind=c_char), pointer :: letters(:)
    integer :: i

    call c_f_pointer(pointer, letters, [c_strlen(pointer)])
    allocate (character(size(letters)) :: text)
    do i = 1, size(letters)
      text(i:i) = letters(i)
    end do
  end subroutine

  ! A Fortran write would be illegal here when the caller is a function in an output list.
  subroutine say(message)
    character(*), intent(in) :: message
    integer(c_intptr_t) :: written

    written = c_write(2_c_int, "tamsa: " // message // c_new_line, len(message, c_size_t) + 8)
  end subroutine

  subroutine show_warnings(file)
    type(c_ptr), intent(in) :: file
    type(c_ptr) :: warning
    character(:), allocatable :: text

    do
      warning = tamsa_traces_warning(file)
      if (.not. c_associated(warning)) exit
      call copy_text(warning, text)
      call say("warning: " // text)
    end do
  end subroutine

  ! Hands a status to a caller who asked for it, and otherwise ends the program on a failure.
  ! The message is the C library's, unless the module has its own.
  subroutine settle(status, stat, errmsg, message)
    integer(c_int), intent(in) :: status
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(*), intent(in), optional :: message
    character(:), allocatable :: text

    if (present(stat)) stat = status
    if (status == su_ok) return
    if (present(message)) then
      text = message
    else
      call copy_text(tamsa_message(), text)
    end if
    if (present(errmsg)) errmsg = text
    if (present(stat)) return
    call say("error: " // text)
    call c_exit(merge(1_c_int, 2_c_int, status >= su_io_error))
  end subroutine

end module
